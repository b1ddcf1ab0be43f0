/** The head of the audit log, kept on the CA's token, where a copy of the directory cannot take it along. */
import { isTokensmithError, TokensmithError } from '../../errors.js';
import { sequence as derSequence } from '../../formats/der.js';
import { keyIdentifier, type PublicKey } from '../../formats/public-key.js';
import { membersOf, readWhole, unlessMalformed } from '../../formats/tlv.js';
import { listData, OWN_APPLICATION, type TokenData } from '../../token/data.js';
import { carryOut } from '../../token/edit/writes.js';
import { bytes, integer, structure, text } from '../../token/record/fields.js';
import type { Token } from '../../token/token.js';
import { auditHead, type AuditHead } from '../store/audit-log.js';
import { lastCrlNumber } from '../store/state.js';
import type { Store } from '../store/store.js';

export interface Anchor extends AuditHead {
  /** Counts the rewrites. An interrupted one leaves two copies, and the higher is the true one. */
  revision: number;
  crlNumber: string;
}

const VERSION = 1;
const fields = structure<Anchor>({ revision: integer, sequence: integer, hash: bytes, crlNumber: text });

function labelFor(key: PublicKey): string {
  return `tokensmith audit ${keyIdentifier(key).toString('hex', 0, 8)}`;
}

function copiesOn(token: Token, key: PublicKey): TokenData[] {
  return listData(token, { application: OWN_APPLICATION }).filter(({ label }) => label.startsWith(labelFor(key)));
}

function newest(copies: readonly TokenData[]): Anchor | undefined {
  const anchors = copies.flatMap(({ value }) => {
    // A stop inside the module can leave an object that has no value yet.
    const [version, body] = unlessMalformed(() => membersOf(readWhole(value), 'the audit head')) ?? [];
    if (!version) return [];
    if (integer.read(version, 'the version') <= VERSION) return [fields.read(body, 'the audit head')];
    throw new TokensmithError('FORMAT_TOO_NEW', 'A newer release has signed with this key', {
      hint: 'Upgrade tokensmith.',
    });
  });
  return anchors.sort((a, b) => b.revision - a.revision)[0];
}

/** Needs no login. */
export function readAnchor(token: Token, key: PublicKey): Anchor | undefined {
  return newest(copiesOn(token, key));
}

/** What is wrong if the log does not pass through the anchor. A log may be ahead: revoking needs no token. */
export function anchorProblem(store: Store, { sequence, hash }: Anchor): string | undefined {
  const entry = store.get<AuditHead>('SELECT hash FROM audit WHERE sequence = ?', sequence);
  if (!entry) return `the log ends at entry ${auditHead(store).sequence}, and the token has seen entry ${sequence}`;
  return entry.hash.equals(hash) ? undefined : `entry ${sequence} of the log is not the one that the token has seen`;
}

/** The act is committed by now, so a token with no room for the head only earns a warning. */
export async function writeAnchor(token: Token, key: PublicKey, store: Store): Promise<void> {
  if (token.device.cannot['store data']) return;
  const copies = copiesOn(token, key);
  const [present, head] = [newest(copies), auditHead(store)];
  if (present?.hash.equals(head.hash) && copies.length === 1) return;
  const anchor = { ...head, revision: (present?.revision ?? 0) + 1, crlNumber: String(lastCrlNumber(store)) };
  // OpenSC refuses a second object of the same name, and the new copy is made before the old one goes.
  const label = `${labelFor(key)} ${anchor.revision}`;
  const value = derSequence(integer.write(VERSION), fields.write(anchor));
  const attributes = { CKA_PRIVATE: false, CKA_LABEL: label, CKA_APPLICATION: OWN_APPLICATION, CKA_VALUE: value };
  const outdated = copies.map(({ handle }) => handle);
  try {
    await carryOut(token, [{ action: 'replace', class: 'data', label, id: '', attributes, outdated }], {});
  } catch (error) {
    if (!isTokensmithError(error) || !['NOT_SUPPORTED', 'TOKEN_FULL', 'TOKEN_READ_ONLY'].includes(error.code))
      throw error;
    token.interaction.onWarning?.(
      `The head of the audit log is not on ${token.name}, so an outdated copy of this CA would go unnoticed: ${error.message}`,
    );
  }
}
