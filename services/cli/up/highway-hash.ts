// HighwayHash with a result of 64 bits, by which nats-server checks a stream's settings. Slow, and for small files only.

type Lanes = BigUint64Array;

const low32 = 0xffff_ffffn;
const seeds = [
  [0xdbe6d5d5fe4cce2fn, 0xa4093822299f31d0n, 0x13198a2e03707344n, 0x243f6a8885a308d3n],
  [0x3bd39e10cb0ef593n, 0xc0acf169b5f18a8cn, 0xbe5466cf34e90c6cn, 0x452821e638d01377n],
] as const;
/** Which of the 16 bytes of two lanes goes to each place. */
const zipper = [3, 12, 2, 5, 14, 1, 15, 0, 11, 4, 10, 13, 9, 6, 8, 7];

const at = (lanes: Lanes, index: number): bigint => lanes[index] ?? 0n;
const lanesOf = (bytes: Buffer): Lanes => new BigUint64Array(4).map((_, lane) => bytes.readBigUInt64LE(8 * lane));
const add = (a: Lanes, b: Lanes): Lanes => a.map((value, lane) => value + at(b, lane));
const xor = (a: Lanes, b: Lanes): Lanes => a.map((value, lane) => value ^ at(b, lane));
const multiply = (a: Lanes, b: Lanes): Lanes => a.map((value, lane) => (value & low32) * (at(b, lane) >> 32n));
const swapHalves = (lanes: Lanes): Lanes => lanes.map((value) => (value >> 32n) | (value << 32n));

function zip(lanes: Lanes): Lanes {
  const bytes = Buffer.alloc(32);
  for (const [lane, value] of lanes.entries()) bytes.writeBigUInt64LE(value, 8 * lane);
  return lanesOf(Buffer.from([0, 16].flatMap((half) => zipper.map((from) => bytes.readUInt8(half + from)))));
}

/** The last bytes, laid out as a whole packet. */
function padded(rest: Buffer): Buffer {
  const packet = Buffer.alloc(32);
  const odd = rest.length % 4;
  const whole = rest.length - odd;
  rest.copy(packet, 0, 0, whole);
  if (rest.length >= 16) rest.copy(packet, 28, rest.length - 4);
  else if (odd > 0)
    packet.set(
      [0, odd >> 1, odd - 1].map((place) => rest.readUInt8(whole + place)),
      16,
    );
  return packet;
}

/** The key has 32 bytes. The result is little-endian. */
export function highwayHash64(key: Buffer, data: Buffer): Buffer {
  let mul0: Lanes = BigUint64Array.from(seeds[0]);
  let mul1: Lanes = BigUint64Array.from(seeds[1]);
  let v0 = xor(mul0, lanesOf(key));
  let v1 = xor(mul1, swapHalves(lanesOf(key)));
  function update(packet: Lanes): void {
    v1 = add(v1, add(packet, mul0));
    mul0 = xor(mul0, multiply(v1, v0));
    v0 = add(v0, mul1);
    mul1 = xor(mul1, multiply(v0, v1));
    v0 = add(v0, zip(v1));
    v1 = add(v1, zip(v0));
  }

  let rest = data;
  for (; rest.length >= 32; rest = rest.subarray(32)) update(lanesOf(rest));
  if (rest.length > 0) {
    const size = BigInt(rest.length);
    const rotate = (half: bigint): bigint => ((half << size) | (half >> (32n - size))) & low32;
    v0 = v0.map((value) => value + (size << 32n) + size);
    v1 = v1.map((value) => (rotate(value >> 32n) << 32n) | rotate(value & low32));
    update(lanesOf(padded(rest)));
  }
  for (let round = 0; round < 4; round++) update(swapHalves(v0.map((_, lane) => at(v0, lane ^ 2))));
  const result = Buffer.alloc(8);
  result.writeBigUInt64LE(at(add(add(v0, v1), add(mul0, mul1)), 0));
  return result;
}
