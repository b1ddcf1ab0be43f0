import type { KeyPair, Mechanism, PKCS11, Template } from 'pkcs11js';
import { ck } from './constants.js';
import { ObjectIndex } from './object-index.js';
import type { PinRole } from './pin-attempt.js';
import type { Slot } from './slots.js';
import { hasReturnCode } from './return-codes.js';

export type Handle = Buffer;
type AttributeName = Extract<keyof typeof ck, `CKA_${string}`>;

/** A PKCS#11 template by attribute name. `undefined` values are left out. */
export type Attributes = { [Name in AttributeName]?: number | boolean | string | Buffer | undefined };

/** Room for the signature or plaintext of RSA-16384. graphene's own buffer is too small for that. */
const MAX_RESULT_BYTES = 2048;

function toTemplate(attributes: Attributes): Template {
  return Object.entries<Attributes[AttributeName]>(attributes).flatMap(([name, value]) =>
    value === undefined ? [] : [{ type: ck[name as AttributeName], value }],
  );
}

/** Who is logged in on a slot, as far as this process knows. */
export interface LoginState {
  sessions: number;
  user?: PinRole | undefined;
}

const USER_TYPES = { user: ck.CKU_USER, so: ck.CKU_SO };

/** One PKCS#11 session: the object and key operations, in our terms. */
export class Session {
  readonly api: PKCS11;
  readonly handle: Handle;
  private readonly known: LoginState | undefined;
  private index: ObjectIndex | undefined;

  constructor({ module, handle, info }: Slot, { indexed }: { indexed?: boolean | undefined } = {}) {
    // OpenSC has its objects in memory, and changes some along with others.
    if (indexed && !module.isOpenSc) this.index = new ObjectIndex();
    this.api = module.api;
    this.handle = this.api.C_OpenSession(handle, ck.CKF_SERIAL_SESSION | (info.writeProtected ? 0 : ck.CKF_RW_SESSION));
    this.known = module.loginStateOf(handle);
    if (this.known) this.known.sessions++;
  }

  /** Who is logged in. All sessions of a process on one token share this. */
  get user(): PinRole | undefined {
    if (this.known) return this.known.user;
    const { state } = this.api.C_GetSessionInfo(this.handle);
    if (state === ck.CKS_RW_SO_FUNCTIONS) return 'so';
    return state === ck.CKS_RO_USER_FUNCTIONS || state === ck.CKS_RW_USER_FUNCTIONS ? 'user' : undefined;
  }

  login(role: PinRole, pin: string): void {
    this.logout();
    this.api.C_Login(this.handle, USER_TYPES[role], pin);
    if (this.known) this.known.user = role;
  }

  logout(): void {
    this.index &&= new ObjectIndex();
    if (!this.user) return;
    if (this.known) this.known.user = undefined;
    try {
      this.api.C_Logout(this.handle);
    } catch (error) {
      if (!hasReturnCode(error, 'CKR_USER_NOT_LOGGED_IN')) throw error;
    }
  }

  find(attributes: Attributes): Handle[] {
    this.api.C_FindObjectsInit(this.handle, toTemplate(attributes));
    const handles: Handle[] = [];
    try {
      for (let batch; (batch = this.api.C_FindObjects(this.handle, 256)).length > 0;) handles.push(...batch);
    } finally {
      this.api.C_FindObjectsFinal(this.handle);
    }
    return handles;
  }

  /** The token's objects of a class. With an index, `more` is left for the caller to check. */
  findOfClass(objectClass: number, more: Pick<Attributes, 'CKA_ID'>): Handle[] {
    const search = (narrowed = {}): Handle[] => this.find({ CKA_CLASS: objectClass, CKA_TOKEN: true, ...narrowed });
    // The token's record is data, and is written through a session of its own.
    return this.index && objectClass !== ck.CKO_DATA ? this.index.handlesOf(objectClass, search) : search(more);
  }

  /** Something that follows from an object. With an index, it is worked out once. */
  fact<T>(object: Handle, name: string, learn: () => T): T {
    return this.index ? this.index.fact(object, name, learn) : learn();
  }

  /** `undefined` when the object lacks the attribute or keeps it secret. */
  read(object: Handle, name: AttributeName): Buffer | undefined {
    try {
      return this.api.C_GetAttributeValue(this.handle, object, [{ type: ck[name] }])[0]?.value;
    } catch (error) {
      if (hasReturnCode(error, 'CKR_ATTRIBUTE_TYPE_INVALID', 'CKR_ATTRIBUTE_SENSITIVE')) return undefined;
      throw error;
    }
  }

  readFlag(object: Handle, name: AttributeName): boolean {
    return Boolean(this.read(object, name)?.[0]);
  }

  readNumber(object: Handle, name: AttributeName): number | undefined {
    const value = this.read(object, name);
    return value && value.length >= 4 ? value.readUInt32LE() : undefined;
  }

  readText(object: Handle, name: AttributeName): string {
    return this.read(object, name)?.toString().replace(/\0+$/, '') ?? '';
  }

  create(attributes: Attributes): Handle {
    return this.added(attributes, this.api.C_CreateObject(this.handle, toTemplate(attributes)));
  }

  update(object: Handle, attributes: Attributes): void {
    this.index?.forget(object, { isGone: false });
    this.api.C_SetAttributeValue(this.handle, object, toTemplate(attributes));
  }

  destroy(object: Handle): void {
    this.api.C_DestroyObject(this.handle, object);
    this.index?.forget(object, { isGone: true });
  }

  generateKeyPair(mechanism: number, publicKey: Attributes, privateKey: Attributes): KeyPair {
    const pair = this.api.C_GenerateKeyPair(this.handle, { mechanism }, toTemplate(publicKey), toTemplate(privateKey));
    this.index?.add(ck.CKO_PUBLIC_KEY, pair.publicKey);
    this.index?.add(ck.CKO_PRIVATE_KEY, pair.privateKey);
    return pair;
  }

  generateKey(mechanism: number, attributes: Attributes): Handle {
    return this.added(
      { ...attributes, CKA_CLASS: ck.CKO_SECRET_KEY },
      this.api.C_GenerateKey(this.handle, { mechanism }, toTemplate(attributes)),
    );
  }

  /** Runs `work` with an AES key that lasts only that long. */
  withWrappingKey<T>(value: Buffer, work: (key: Handle) => T): T {
    const usage = { CKA_TOKEN: false, CKA_WRAP: true, CKA_UNWRAP: true };
    const key = this.create({ CKA_CLASS: ck.CKO_SECRET_KEY, CKA_KEY_TYPE: ck.CKK_AES, ...usage, CKA_VALUE: value });
    try {
      return work(key);
    } finally {
      this.destroy(key);
    }
  }

  wrap(mechanism: number, wrappingKey: Handle, key: Handle): Buffer {
    return this.api.C_WrapKey(this.handle, { mechanism }, wrappingKey, key, Buffer.alloc(8 * MAX_RESULT_BYTES));
  }

  unwrap(mechanism: number, wrappingKey: Handle, wrapped: Buffer, attributes: Attributes): Handle {
    return this.added(
      attributes,
      this.api.C_UnwrapKey(this.handle, { mechanism }, wrappingKey, wrapped, toTemplate(attributes)),
    );
  }

  encrypt(key: Handle, mechanism: Mechanism, data: Buffer): Buffer {
    this.api.C_EncryptInit(this.handle, mechanism, key);
    return this.api.C_Encrypt(this.handle, data, Buffer.alloc(data.length + MAX_RESULT_BYTES));
  }

  /** `authorize` runs between the start of the operation and its data, where a key may want its PIN again. */
  sign(key: Handle, mechanism: Mechanism, data: Buffer, authorize?: () => void): Buffer {
    this.api.C_SignInit(this.handle, mechanism, key);
    authorize?.();
    return this.api.C_Sign(this.handle, data, Buffer.allocUnsafe(MAX_RESULT_BYTES));
  }

  /** As `sign`, on another thread. */
  signAside(key: Handle, mechanism: Mechanism, data: Buffer): Promise<Buffer> {
    this.api.C_SignInit(this.handle, mechanism, key);
    return this.api.C_SignAsync(this.handle, data, Buffer.allocUnsafe(MAX_RESULT_BYTES));
  }

  decrypt(key: Handle, mechanism: Mechanism, data: Buffer, authorize?: () => void): Buffer {
    this.api.C_DecryptInit(this.handle, mechanism, key);
    authorize?.();
    return this.api.C_Decrypt(this.handle, data, Buffer.alloc(Math.max(MAX_RESULT_BYTES, data.length)));
  }

  /** ECDH with a peer's point: the shared x coordinate. */
  agree(key: Handle, point: Buffer, bytes: number): Buffer {
    const parameter = { type: ck.CK_PARAMS_EC_DH, kdf: ck.CKD_NULL, publicData: point };
    const result = {
      CKA_CLASS: ck.CKO_SECRET_KEY,
      CKA_KEY_TYPE: ck.CKK_GENERIC_SECRET,
      CKA_TOKEN: false,
      CKA_SENSITIVE: false,
      CKA_EXTRACTABLE: true,
      CKA_VALUE_LEN: bytes,
    };
    const secret = this.api.C_DeriveKey(
      this.handle,
      { mechanism: ck.CKM_ECDH1_DERIVE, parameter },
      key,
      toTemplate(result),
    );
    try {
      return this.read(secret, 'CKA_VALUE') ?? Buffer.alloc(0);
    } finally {
      this.destroy(secret);
    }
  }

  private added({ CKA_CLASS, CKA_TOKEN }: Attributes, object: Handle): Handle {
    if (CKA_TOKEN) this.index?.add(CKA_CLASS, object);
    return object;
  }

  close(): void {
    if (this.known && --this.known.sessions === 0) this.known.user = undefined;
    try {
      this.api.C_CloseSession(this.handle);
    } catch {
      // A removed token has closed it already, and that error must not hide the first one.
    }
  }
}
