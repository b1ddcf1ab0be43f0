import { buildCsr } from '../formats/csr.js';
import { parseGeneralNames } from '../formats/general-name.js';
import { parseName } from '../formats/name-syntax.js';
import { encodeName } from '../formats/name.js';
import type { SigningOptions } from '../formats/signature.js';
import { findKey } from './keys.js';
import type { ObjectSelector } from './objects.js';
import { tokenSigner } from './signer.js';
import type { Token } from './token.js';

export interface CreateCsrOptions extends SigningOptions {
  key?: ObjectSelector | undefined;
  /** `/C=GB/O=Example/CN=Name` or `CN=Name,O=Example,C=GB`. */
  subject: string;
  /** `DNS:a.example`, `IP:192.0.2.1`, `email:…`, `URI:…`. */
  alternativeNames?: readonly string[] | undefined;
}

/** A certificate request in DER, signed on the token. */
export async function createCsr(token: Token, options: CreateCsrOptions): Promise<Buffer> {
  const content = {
    subject: encodeName(parseName(options.subject)),
    alternativeNames: parseGeneralNames(options.alternativeNames ?? []),
  };
  return buildCsr(tokenSigner(token, await findKey(token, options.key), options), content);
}
