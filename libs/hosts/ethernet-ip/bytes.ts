// EtherNet/IP, CIP and PCCC are little-endian throughout.

export function u16(...values: number[]): Buffer {
  const bytes = Buffer.alloc(values.length * 2);
  for (const [at, value] of values.entries()) bytes.writeUInt16LE(value, at * 2);
  return bytes;
}

export function u32(...values: number[]): Buffer {
  const bytes = Buffer.alloc(values.length * 4);
  for (const [at, value] of values.entries()) bytes.writeUInt32LE(value, at * 4);
  return bytes;
}

export function padToWords(bytes: Buffer): Buffer {
  return bytes.length % 2 === 0 ? bytes : Buffer.concat([bytes, Buffer.of(0)]);
}

export function hex(code: number): string {
  return `0x${code.toString(16).toUpperCase().padStart(2, '0')}`;
}

export function readBit(bytes: Buffer, bit: number): boolean {
  return ((bytes.readUInt8(bit >> 3) >> (bit & 7)) & 1) === 1;
}

/** Changes the bits of `bytes` that `mask` has set to those of `data`. */
export function applyMasked(bytes: Buffer, offset: number, data: Buffer, mask?: Buffer): void {
  for (const [at, byte] of data.entries()) {
    const changed = mask?.[at] ?? 0xff;
    bytes.writeUInt8((bytes.readUInt8(offset + at) & ~changed) | (byte & changed), offset + at);
  }
}

/** `size` bytes that hold the values from bit `first` on, and the mask of those bits. */
export function packBits(values: readonly unknown[], first: number, size: number): { data: Buffer; mask: Buffer } {
  const [data, mask] = [Buffer.alloc(size), Buffer.alloc(size)];
  for (const [at, value] of values.entries()) {
    const [byte, bit] = [(first + at) >> 3, 1 << ((first + at) & 7)];
    mask.writeUInt8(mask.readUInt8(byte) | bit, byte);
    if (value) data.writeUInt8(data.readUInt8(byte) | bit, byte);
  }
  return { data, mask };
}

export function invert(bytes: Buffer): Buffer {
  return Buffer.from(bytes.map((byte) => ~byte));
}

/** Reads a message from its start, and throws rather than read past its end. */
export class Cursor {
  readonly #bytes: Buffer;
  #at = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  get left(): number {
    return this.#bytes.length - this.#at;
  }

  take(length: number): Buffer {
    if (length > this.left) throw new Error('the message ends too early');
    this.#at += length;
    return this.#bytes.subarray(this.#at - length, this.#at);
  }

  rest(): Buffer {
    return this.take(this.left);
  }

  u8(): number {
    return this.take(1).readUInt8();
  }

  u16(): number {
    return this.take(2).readUInt16LE();
  }

  u32(): number {
    return this.take(4).readUInt32LE();
  }
}
