/** CRLs before they are signed (RFC 5280 5.1). */
import * as der from '../../formats/der.js';
import { Tag } from '../../formats/tlv.js';
import type { Issuer } from '../issuer.js';
import { REASON_CODES, REASONS, type RevocationRow } from '../store/revocations.js';
import { fromSeconds } from '../store/store.js';
import { authorityKeyIdentifier, extension } from '../template/extension-values.js';

export interface CrlDraft {
  issuer: Issuer;
  number: bigint;
  thisUpdate: Date;
  nextUpdate: Date;
  /** The encoded entries, in large pieces. */
  entries: Buffer[];
  count: number;
  /** What the linter needs to know of the entries, gathered while they were encoded. */
  latestRevocation: number;
  badSerials: string[];
}

const PIECE_ENTRIES = 1000;

/** RFC 5280 5.3.1: `unspecified` is left out. */
const REASON_EXTENSIONS = new Map<string, Buffer>(
  REASONS.filter((reason) => reason !== 'unspecified').map((reason) => [
    reason,
    extension('reasonCode', der.integer(REASON_CODES[reason], Tag.enumerated)).der,
  ]),
);

function encodeEntry({ serial, revoked_at: at, reason, invalid_since: since }: RevocationRow): Buffer {
  const why = REASON_EXTENSIONS.get(reason);
  const invalidity =
    since === null ? undefined : extension('invalidityDate', der.generalizedTime(fromSeconds(since))).der;
  return der.sequence(
    der.integer(Buffer.from(serial, 'hex')),
    der.time(fromSeconds(at)),
    (why ?? invalidity) && der.sequence(why, invalidity),
  );
}

export function draftCrl(
  head: Pick<CrlDraft, 'issuer' | 'number' | 'thisUpdate' | 'nextUpdate'>,
  rows: Iterable<RevocationRow>,
): CrlDraft {
  const draft: CrlDraft = { ...head, entries: [], count: 0, latestRevocation: 0, badSerials: [] };
  const piece: Buffer[] = [];
  for (const row of rows) {
    draft.count++;
    draft.latestRevocation = Math.max(draft.latestRevocation, row.revoked_at);
    if (!/^(?:[0-9A-F]{2})+$/.test(row.serial) || !(row.reason in REASON_CODES)) draft.badSerials.push(row.serial);
    if (piece.push(encodeEntry(row)) === PIECE_ENTRIES) draft.entries.push(Buffer.concat(piece.splice(0)));
  }
  draft.entries.push(Buffer.concat(piece));
  return draft;
}

/** The TBSCertList. RFC 5280 5.1.2.6: an empty list is left out. */
export function encodeCrl(
  { issuer, number, thisUpdate, nextUpdate, entries, count }: CrlDraft,
  algorithm: Buffer,
): Buffer {
  const extensions = [authorityKeyIdentifier(issuer.keyIdentifier), extension('cRLNumber', der.integer(number))];
  return der.sequence(
    der.integer(1),
    algorithm,
    issuer.certificate.subject,
    der.time(thisUpdate),
    der.time(nextUpdate),
    count > 0 ? der.sequenceOf(entries) : undefined,
    der.explicit(0, der.sequenceOf(extensions.map((each) => each.der))),
  );
}
