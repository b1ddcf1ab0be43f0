/**
 * A token as a read-only ISO 7816 card. It answers as CardOS 5.3 does, because stock OpenSC signs only with cards that
 * it knows, and its driver for that one takes a plain PKCS#15 tree, several PINs of any length, raw RSA and ECDSA.
 */
import { randomBytes } from 'node:crypto';
import { twoBytes } from '../../card/apdu.js';
import { CARDOS_ATR } from '../../card/drivers.js';
import { Status } from '../../card/status.js';
import type { VirtualAnswer, VirtualCard, VirtualCommand } from '../../card/virtual.js';
import { isTokensmithError } from '../../errors.js';
import { tlv } from '../../formats/der.js';
import { decryptRaw, signRaw } from '../../token/crypto/raw.js';
import { readKey, type TokenKey } from '../../token/keys.js';
import { findObjects } from '../../token/objects.js';
import { openPin } from '../../token/pins/members.js';
import { type Token, using } from '../../token/token.js';
import { type CardImage, cardImageOf, type CardImageOptions, type ImageFile } from '../card-image.js';
import { MASTER_FILE, PKCS15_AID } from '../paths.js';
import { CardPins } from './pins.js';

const MAX_DATA_FIELD = 2048;
/** CREATE FILE, DELETE FILE, the writes and GENERATE KEY PAIR. */
const WRITING = [0xe0, 0xe4, 0xd0, 0xd6, 0xd7, 0xda, 0xdc, 0xe2, 0x46];

const answer = (data: Buffer): VirtualAnswer => ({ data, status: Status.ok });

class TokenCard implements VirtualCard {
  readonly atr = CARDOS_ATR;
  private readonly pins: CardPins;
  private selected = MASTER_FILE;
  /** The file of the key that MANAGE SECURITY ENVIRONMENT chose. */
  private keyFile: ImageFile | undefined;
  private usesSinceVerify = 0;

  constructor(
    private readonly token: Token,
    private readonly image: CardImage,
  ) {
    this.pins = new CardPins(
      token,
      image.structure.authObjects.filter((object) => object.type === 'pin'),
    );
  }

  reset(): void {
    this.selected = MASTER_FILE;
    this.keyFile = undefined;
    this.pins.forget();
  }

  async respond(command: VirtualCommand): Promise<VirtualAnswer> {
    try {
      const result = await this.carryOut(command);
      return typeof result === 'number' ? { status: result } : result;
    } catch (error) {
      if (!isTokensmithError(error)) throw error;
      this.token.interaction.onWarning?.(error.message);
      return { status: error.code === 'INVALID_INPUT' ? Status.wrongData : Status.conditionsNotSatisfied };
    }
  }

  private carryOut(command: VirtualCommand): VirtualAnswer | number | Promise<VirtualAnswer | number> {
    const { cla, ins, p1, p2, data, le = 0 } = command;
    if (cla !== 0 && cla !== 0x80) return Status.classNotSupported;
    switch (ins) {
      case 0xa4:
        return this.select(command);
      case 0xb0:
        return this.read(p1 & 0x80 ? undefined : (p1 << 8) | p2, le);
      case 0x16:
        return answer(Buffer.concat(this.children().map((id) => tlv(0x6f, tlv(0x86, Buffer.from(id, 'hex'))))));
      case 0xca:
        return p1 === 1 && p2 === 0x8d ? answer(twoBytes(MAX_DATA_FIELD)) : Status.referenceNotFound;
      case 0x84:
        return answer(randomBytes(le));
      case 0x20:
        if (data.length > 0) this.usesSinceVerify = 0;
        return this.pins.verify(p2, data);
      case 0x24:
        return p1 === 0 ? this.pins.change(p2, data) : Status.incorrectParameters;
      case 0x2c:
        return p1 === 0 ? this.pins.unblock(p2, data) : Status.incorrectParameters;
      case 0xea:
        this.pins.forget();
        return Status.ok;
      case 0x22:
        this.keyFile = this.file()?.key ? this.file() : undefined;
        return this.keyFile ? Status.ok : Status.referenceNotFound;
      case 0x2a:
        return this.useKey(command);
      default:
        return WRITING.includes(ins) ? Status.securityNotSatisfied : Status.instructionNotSupported;
    }
  }

  private file(path = this.selected): ImageFile | undefined {
    return this.image.files.find((file) => file.path === path);
  }

  private get directory(): string {
    return this.file() ? this.selected.slice(0, -4) : this.selected;
  }

  private children(): string[] {
    const { directory } = this;
    const inside = this.image.files.filter(({ path }) => path.startsWith(directory));
    return [...new Set(inside.map(({ path }) => path.slice(directory.length, directory.length + 4)))];
  }

  private select({ p1, p2, data }: VirtualCommand): VirtualAnswer | number {
    const { directory: application, structure } = this.image;
    const [given, aid] = [data.toString('hex'), structure.applications[0]?.aid ?? PKCS15_AID];
    const byId = given === '' || given === MASTER_FILE ? MASTER_FILE : this.directory + given;
    const path = [
      byId,
      byId,
      byId,
      MASTER_FILE,
      given === aid ? application : '',
      '',
      '',
      '',
      MASTER_FILE + given,
      this.directory + given,
    ][p1];
    const file = this.file(path ?? '');
    if (path === undefined) return Status.incorrectParameters;
    if (!file && path !== MASTER_FILE && path !== application) return Status.fileNotFound;
    this.selected = path;
    if (p2 === 0x0c) return Status.ok;
    const fields = [
      tlv(0x80, twoBytes(Math.min(file?.content.length ?? 0, 0xffff))),
      tlv(0x82, Buffer.of(file ? (file.key ? 0x09 : 0x01) : 0x38)),
      tlv(0x83, Buffer.from(path.slice(-4), 'hex')),
      path === application ? tlv(0x84, Buffer.from(aid, 'hex')) : undefined,
    ];
    return answer(tlv(p2 === 0x04 ? 0x62 : 0x6f, ...fields));
  }

  private read(offset: number | undefined, le: number): VirtualAnswer | number {
    const file = this.file();
    if (offset === undefined) return Status.functionNotSupported;
    if (!file) return Status.noCurrentFile;
    if (file.key ?? (file.authId !== undefined && !this.pins.unlocked(file.authId))) return Status.securityNotSatisfied;
    return offset > file.content.length ? Status.wrongParameters : answer(file.content.subarray(offset, offset + le));
  }

  private async useKey({ p1, p2, data }: VirtualCommand): Promise<VirtualAnswer | number> {
    const { key, authId = '', path } = this.keyFile ?? {};
    const entry = this.image.structure.privateKeys.find(({ value }) => 'path' in value && value.path === path);
    const operation = (p1 << 8) | p2;
    if (!key || !entry) return Status.conditionsNotSatisfied;
    if (operation !== 0x9e9a && operation !== 0x8086) return Status.incorrectParameters;
    const perform = async (member: Token): Promise<VirtualAnswer> => {
      const own = findAgain(member, key);
      // The first byte of a cryptogram only says how it is padded.
      return answer(
        await (operation === 0x9e9a
          ? signRaw(member, own, data, 'none')
          : decryptRaw(member, own, data.subarray(1), { scheme: 'none' })),
      );
    };
    if (entry.authId === undefined) return using(openPin(this.token, authId), perform);
    const member = this.pins.unlocked(authId);
    if (!member) return Status.securityNotSatisfied;
    const result = await perform(member);
    if (entry.userConsent && ++this.usesSinceVerify >= entry.userConsent) this.pins.forget(authId);
    return result;
  }
}

/** A handle does not outlive the login under which it was found. */
function findAgain(token: Token, key: TokenKey): TokenKey {
  const [object] = findObjects(token, 'private-key', { id: key.id || undefined, label: key.label });
  return object ? readKey(token, object) : key;
}

/** The card shows the token as it is now. It needs the PINs once to list the keys, and then starts locked. */
export async function tokenAsCard(token: Token, options: CardImageOptions = {}): Promise<VirtualCard> {
  await token.login();
  const image = await cardImageOf(token, options);
  token.logout();
  for (const authId of image.hidden)
    token.interaction.onWarning?.(`PIN ${authId} was not given, so its keys are not on the card.`);
  return new TokenCard(token, image);
}
