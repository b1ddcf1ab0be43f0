import { existsSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import graphene from 'graphene-pk11';
import type { PKCS11 } from 'pkcs11js';
import { inContext, messageOf, TokensmithError } from '../errors.js';
import { ck } from './constants.js';
import { knownModuleNamed, requireModule } from './module-paths.js';
import { hasReturnCode, tokenError } from './return-codes.js';
import type { LoginState } from './session.js';

/** PKCS#11 allows one C_Initialize per process, so everything that uses a module shares it. */
const loaded = new Map<string, Pkcs11Module>();

/** A loaded PKCS#11 library. Every `open` or `retain` needs its `close`. */
export class Pkcs11Module {
  /** The raw functions, which throw our errors. */
  readonly api: PKCS11;
  /** Counts the reloads, each of which ends every session. */
  generation = 0;
  private users = 0;
  private ownsInitialization = false;
  private readonly logins = new Map<string, LoginState>();
  private knownDescription: string | undefined;

  private constructor(
    readonly path: string,
    /** The functions as pkcs11js gives them. */
    readonly lib: PKCS11,
  ) {
    this.api = withOurErrors(lib);
  }

  /** Takes a path, or `softhsm2` or `opensc`. */
  static open(name: string): Pkcs11Module {
    const path = locateModule(name);
    const identity = realpathSync(path);
    const module = loaded.get(identity) ?? new Pkcs11Module(path, load(path));
    loaded.set(identity, module);
    return module.retain();
  }

  retain(): this {
    if (this.users === 0) this.initialize();
    this.users++;
    return this;
  }

  close(): void {
    if (--this.users > 0 || !this.ownsInitialization) return;
    try {
      this.api.C_Finalize();
    } catch {
      // The work is done, and a module that lost its device often fails here.
    }
  }

  get isShared(): boolean {
    return this.users > 1;
  }

  /** Makes the module read its devices again. Every session on it ends. */
  reload(): void {
    this.generation++;
    this.api.C_Finalize();
    this.initialize();
  }

  get isOpenSc(): boolean {
    return (this.knownDescription ??= this.description).startsWith('OpenSC');
  }

  /** OpenSC cannot be asked: if the card is not logged in, as after any SO login, that closes every session. */
  loginStateOf(slot: Buffer): LoginState | undefined {
    if (!this.isOpenSc) return undefined;
    const state = this.logins.get(slot.toString('hex')) ?? { sessions: 0 };
    this.logins.set(slot.toString('hex'), state);
    return state;
  }

  get description(): string {
    const { libraryDescription, manufacturerID, libraryVersion } = this.api.C_GetInfo();
    return `${unpadded(manufacturerID)}, ${unpadded(libraryDescription)} ${libraryVersion.major}.${libraryVersion.minor}`;
  }

  private initialize(): void {
    this.logins.clear();
    try {
      this.api.C_Initialize({ flags: ck.CKF_OS_LOCKING_OK });
      this.ownsInitialization = true;
    } catch (error) {
      if (!hasReturnCode(error, 'CKR_CRYPTOKI_ALREADY_INITIALIZED')) {
        throw inContext(`The module ${this.path} does not start`, error, 'MODULE_ERROR');
      }
      this.ownsInitialization = false;
    }
  }
}

/** Fixed-width fields are padded with spaces, or by some modules with zero bytes. */
export function unpadded(field: string): string {
  return field.replace(/\0.*/s, '').trimEnd();
}

/** The path of a module that is named by its path or its short name. */
export function locateModule(name: string): string {
  const known = knownModuleNamed(name);
  if (known) return requireModule(known);
  if (existsSync(name)) return resolve(name);
  throw new TokensmithError('MODULE_NOT_FOUND', `The PKCS#11 module ${name} does not exist`, {
    hint: 'Check --module and TOKENSMITH_MODULE. `tokensmith doctor` lists the installed modules.',
  });
}

function load(path: string): PKCS11 {
  try {
    return graphene.Module.load(path).lib;
  } catch (cause) {
    throw new TokensmithError('MODULE_NOT_FOUND', `${path} cannot be loaded as a PKCS#11 module: ${messageOf(cause)}`, {
      hint: `Name a PKCS#11 library that was built for ${process.arch}, such as libsofthsm2.so or opensc-pkcs11.so.`,
      cause,
    });
  }
}

function withOurErrors(lib: PKCS11): PKCS11 {
  const functions = lib as unknown as Record<string, (...args: unknown[]) => unknown>;
  const translating =
    (name: string) =>
    (...args: unknown[]): unknown => {
      const fail = (error: unknown): never => {
        throw tokenError(error, name.replace(/Async$/, ''));
      };
      try {
        const result = functions[name]?.(...args);
        return result instanceof Promise ? result.catch(fail) : result;
      } catch (error) {
        return fail(error);
      }
    };
  const names: string[] = [];
  for (const name in functions) if (name.startsWith('C_')) names.push(name);
  // These three are redefined by a class, which hides them from enumeration.
  names.push('C_CreateObject', 'C_CopyObject', 'C_SetAttributeValue');
  return Object.fromEntries(names.map((name) => [name, translating(name)])) as unknown as PKCS11;
}
