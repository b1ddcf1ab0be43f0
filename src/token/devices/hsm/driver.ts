import type { Driver } from '../device.js';
import { afterLogin, removeCertificate, storeCertificate } from './certificates.js';
import { erase, prepareInit } from './init.js';
import { backupKey, importKey, restoreKey } from './keys.js';

export const hsmDriver: Driver = {
  prepareInit,
  erase,
  afterLogin,
  storeCertificate,
  removeCertificate,
  importKey,
  backupKey,
  restoreKey,
};
