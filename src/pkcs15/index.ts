export { type FileCodec, PKCS15_FILES } from './codec/files.js';
export type {
  AuthObject,
  CardApplication,
  CertificateObject,
  DataObject,
  DirectoryEntry,
  FilePath,
  AsymmetricKeyObject,
  ObjectValue,
  PinObject,
  Pkcs15Structure,
  Pkcs15TokenInfo,
  SecretKeyObject,
} from './model.js';
export { type FileReader, readPkcs15, type ReadPkcs15Options } from './read.js';
export { type CardImage, cardImageOf, type CardImageOptions, type ImageFile } from './card-image.js';
export { directoryReader, exportCardImage } from './directory-tree.js';
export { cardFileReader } from './card-reader.js';
export { tokenAsCard } from './serve/token-card.js';
