/** Reads OpenSSH's key files: PROTOCOL.key for private keys, RFC 4253 6.6 for public ones. */
import { TokensmithError } from '../errors.js';
import { integerOfBytes, withoutLeadingZeros } from './asn1-values.js';
import * as der from './der.js';
import { coordinateBytes, type Curve, CURVES } from './key-type.js';
import { ecPublicKey, ed25519PublicKey, KEY_OIDS, type PublicKey, rsaPublicKey } from './public-key.js';
import { quoted } from './text.js';
import { malformed } from './tlv.js';

const MAGIC = 'openssh-key-v1\0';
const MAX_NUMBER_BYTES = 2049;

/** Returns a function that gives the next field: `size` bytes, or else as many as its length says. */
function fieldReader(bytes: Buffer): (size?: number) => Buffer {
  let offset = 0;
  return function next(size: number = next(4).readUInt32BE()): Buffer {
    if (size > bytes.length - offset) throw malformed('the OpenSSH key is truncated');
    return bytes.subarray(offset, (offset += size));
  };
}

function curveOf(type: string): Curve {
  const curve = CURVES.find(({ aliases }) => aliases.some((alias) => type === `ecdsa-sha2-${alias}`));
  if (curve) return curve;
  throw new TokensmithError(
    'UNSUPPORTED_ALGORITHM',
    `OpenSSH keys of type ${quoted(type.slice(0, 60))} are not supported`,
    {
      hint: 'Use an RSA, ECDSA or Ed25519 key that is not bound to a security key.',
    },
  );
}

/** The same key as PKCS#1, SEC1 or PKCS#8. */
export function convertOpenSshPrivateKey(file: Buffer): Buffer {
  const header = fieldReader(file);
  if (header(MAGIC.length).toString() !== MAGIC) throw malformed('this is not an OpenSSH private key');
  if (header().toString() !== 'none') {
    throw new TokensmithError('UNSUPPORTED_ALGORITHM', "OpenSSH's own passphrase protection is not supported", {
      hint: "Take the passphrase off a copy with `ssh-keygen -p -N '' -f COPY`, import that, and delete it.",
    });
  }
  // The key derivation and its options, the count of keys, and the public key.
  for (const size of [undefined, undefined, 4, undefined]) header(size);
  const next = fieldReader(header());
  if (!next(4).equals(next(4))) throw malformed('the check numbers of the OpenSSH key differ');
  const type = next().toString();
  if (type === 'ssh-rsa') return rsaKey(next);
  if (type === 'ssh-ed25519') {
    next();
    const seed = der.octetString(next().subarray(0, 32));
    return der.sequence(der.integer(0), der.sequence(der.oid(KEY_OIDS.ed25519)), der.octetString(seed));
  }
  const curve = curveOf(type);
  const [, point, scalar] = [next(), next(), withoutLeadingZeros(next())];
  const padded = Buffer.concat([Buffer.alloc(Math.max(0, coordinateBytes(curve) - scalar.length)), scalar]);
  const [parameters, publicKey] = [der.explicit(0, der.oid(curve.oid)), der.explicit(1, der.bitString(point))];
  return der.sequence(der.integer(1), der.octetString(padded), parameters, publicKey);
}

function rsaKey(next: () => Buffer): Buffer {
  const number = (): bigint => {
    const bytes = next();
    const value = bytes.length > MAX_NUMBER_BYTES ? 0n : integerOfBytes(bytes);
    if (value < 2n) throw malformed('a number in the RSA key is out of range');
    return value;
  };
  const [n, e, d, coefficient, p, q] = [number(), number(), number(), number(), number(), number()];
  return der.sequenceOf(
    [0n, n, e, d, p, q, d % (p - 1n), d % (q - 1n), coefficient].map((value) => der.integer(value)),
  );
}

/** The keys in the text of an `id_*.pub` or `authorized_keys` file. */
export function parseOpenSshPublicKeys(text: string): PublicKey[] {
  const lines = text.matchAll(/^[ \t]*(?:ssh|ecdsa|sk)-\S+[ \t]+(AAAA[A-Za-z0-9+/=]+)/gm);
  return Array.from(lines, ([, base64 = '']) => {
    const next = fieldReader(Buffer.from(base64, 'base64'));
    const type = next().toString();
    if (type === 'ssh-ed25519') return ed25519PublicKey(next());
    const curve = type === 'ssh-rsa' ? undefined : curveOf(type);
    const [first, second] = [next(), next()];
    return curve ? ecPublicKey(curve, second) : rsaPublicKey(second, first);
  });
}
