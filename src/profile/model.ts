/** A profile once it is read: variables filled in, paths resolved, subjects split. */
import type { Name } from '../formats/name.js';
import { type DkekOptions, hasDkekChoice } from '../token/dkek/shares.js';
import type { InitTokenOptions } from '../token/init.js';
import type { PinPolicy, PinRule } from '../token/pin-policy.js';
import type { CardLayout } from '../token/record/model.js';
import type { Settings } from './schema.js';

type Listed<Key extends 'keys' | 'certificates' | 'data'> = NonNullable<Settings[Key]>[number];
type Named<Fields> = Omit<NonNullable<Fields>, 'subject'> & { subject: Name };

interface Entry {
  /** `file:line`, for errors. */
  place: string;
}

export type CertificateOrder = Named<Listed<'keys'>['certificate']>;
export type AuthorityOrder = Named<Listed<'keys'>['authority']>;
export type KeyEntry = Entry &
  Omit<Listed<'keys'>, 'certificate' | 'authority'> & {
    certificate?: CertificateOrder | undefined;
    authority?: AuthorityOrder | undefined;
  };
export type CertificateEntry = Entry & Listed<'certificates'>;
export type DataEntry = Entry & Listed<'data'>;

export interface PinEntry {
  authId: string;
  label: string;
  rule: PinRule;
}

export interface Profile {
  /** The device family whose limits apply, whatever the token is. */
  device: string | undefined;
  /** For a Nitrokey HSM: the files with the shares of its DKEK. */
  dkek?: Settings['dkek'];
  label: string | undefined;
  manufacturer: string | undefined;
  policy: PinPolicy;
  firstPin: Omit<PinEntry, 'rule'>;
  morePins: PinEntry[];
  layout: CardLayout;
  keys: KeyEntry[];
  certificates: CertificateEntry[];
  data: DataEntry[];
}

/** What a profile adds to the options of `initToken`. */
export function initOptionsOf(profile: Profile): Partial<InitTokenOptions> {
  const { policy, firstPin, manufacturer, layout, device } = profile;
  return {
    pinPolicy: policy,
    authId: firstPin.authId,
    pinLabel: firstPin.label,
    tokenInfo: { manufacturer },
    layout,
    device,
  };
}

/** The profile's DKEK, unless the options choose one. */
export function dkekOf({ dkek }: Profile, given: DkekOptions = {}): DkekOptions {
  if (dkek === undefined || hasDkekChoice(given)) return given;
  return { ...given, ...(dkek === 'none' ? { none: true } : dkek) };
}
