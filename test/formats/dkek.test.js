import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { formatPart, joinPassword, readParts, splitPassword } from '../../src/formats/dkek/custodians.js';
import { md5Chain } from '../../src/formats/dkek/md5-chain.js';

it("chains MD5 as Node's does", () => {
  const property = fc.property(fc.uint8Array(), fc.integer({ min: 1, max: 40 }), (message, count) => {
    let expected = message;
    for (let done = 0; done < count; done++) expected = createHash('md5').update(expected).digest();
    expect(md5Chain(Buffer.from(message), count)).toEqual(expected);
  });
  fc.assert(property, { seed: 1 });
});

it('gives the password to any three of five custodians, and not to two', () => {
  const { password, parts } = splitPassword(3, 5);
  const join = (...numbers) =>
    joinPassword(readParts(numbers.map((number) => Buffer.from(formatPart(parts[number]))))[0]);
  for (const numbers of [
    [0, 1, 2],
    [4, 2, 0],
    [3, 1, 4, 0],
  ])
    expect(join(...numbers)).toEqual(password);
  expect(join(0, 4, 4)).not.toEqual(password);
  expect(() => splitPassword(1, 3)).toThrow(/no way to split/);
});
