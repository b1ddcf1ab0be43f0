/** The little that talking to a card needs from its answer to reset. */

/** The bytes after the interface bytes (ISO 7816-3, 8.2). A truncated ATR gives as many as it has. */
export function historicalBytes(atr: Buffer): Buffer {
  let offset = 1;
  for (let hasMore = true; hasMore;) {
    const indicator = atr[offset] ?? 0;
    offset += [0x10, 0x20, 0x40, 0x80].filter((bit) => indicator & bit).length;
    hasMore = (indicator & 0x80) !== 0;
  }
  return atr.subarray(offset + 1, offset + 1 + ((atr[1] ?? 0) & 0x0f));
}

/** Whether the third byte of the card capabilities (ISO 7816-4, 12.1.1.9) announces extended lengths. */
export function announcesExtendedLength(atr: Buffer): boolean {
  const bytes = historicalBytes(atr);
  if (bytes[0] !== 0x00 && bytes[0] !== 0x80) return false;
  const objects = bytes.subarray(1, bytes[0] === 0x00 ? -3 : undefined);
  for (let offset = 0; offset < objects.length; offset += 1 + (objects.readUInt8(offset) & 0x0f)) {
    if (objects[offset] === 0x73) return ((objects[offset + 3] ?? 0) & 0x40) !== 0;
  }
  return false;
}
