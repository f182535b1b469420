// What crosses the link: two bytes of length, a header in JSON, and a body.
import { promisify } from 'node:util';
import { deflateRaw, deflateRawSync, inflateRaw, inflateRawSync } from 'node:zlib';
import { z } from 'zod';

const token = z.string().regex(/^[\w-]{1,40}$/);
const count = z.int().nonnegative();

const headerSchema = z.object({
  /** `hello`, `beat`, `notice` and `bye`; in a call `part`, `ack` and `cancel`. A kind that is not known is ignored. */
  kind: token,
  /** Of the site's end. A call that was meant for an earlier one is not run. */
  session: token.optional(),
  /** The process of the centre that made the call. */
  caller: token.optional(),
  call: count.optional(),
  /** Of the notice. */
  name: z.string().max(100).optional(),
  /** How many parts the sender has sent before. */
  sent: count.optional(),
  /** How many bytes it has taken in. */
  taken: count.optional(),
  /** The message goes on in the next part. */
  more: z.boolean().optional(),
  /** The sender's monotonic clock, and the least that the receiver's showed at that moment. */
  mine: z.number().optional(),
  yours: z.number().optional(),
});

export type Header = z.infer<typeof headerSchema>;

export interface Packet<Head = Header> {
  readonly header: Head;
  readonly body: Buffer;
}

export function encodePacket(header: object, body: Uint8Array = new Uint8Array()): Buffer {
  const head = Buffer.from(`..${JSON.stringify(header)}`);
  head.writeUInt16BE(head.length);
  return Buffer.concat([head, body]);
}

export function splitPacket<Head>(message: Uint8Array): Packet<Head> {
  const bytes = Buffer.from(message.buffer, message.byteOffset, message.length);
  const end = bytes.readUInt16BE();
  return { header: JSON.parse(bytes.toString('utf8', 2, end)), body: bytes.subarray(end) };
}

/** Undefined for what is no packet. */
export function decodePacket(message: Uint8Array): Packet | undefined {
  try {
    const { header, body } = splitPacket(message);
    return { header: headerSchema.parse(header), body };
  } catch {
    return undefined;
  }
}

/** Above this, the work leaves the main thread. */
const smallBytes = 32 * 1024;
export const mostMessageBytes = 256 * 2 ** 20;
export const mostNoticeBytes = 64 * 1024;

export async function packMessage(value: unknown): Promise<Buffer> {
  const text = JSON.stringify(value);
  return text.length <= smallBytes ? deflateRawSync(text) : promisify(deflateRaw)(text);
}

export async function unpackMessage(bytes: Buffer): Promise<unknown> {
  const limit = { maxOutputLength: mostMessageBytes };
  const plain = bytes.length <= 4096 ? inflateRawSync(bytes, limit) : await promisify(inflateRaw)(bytes, limit);
  return JSON.parse(plain.toString());
}

export function packNotice(value: unknown): Buffer {
  return deflateRawSync(JSON.stringify(value));
}

export function unpackNotice(bytes: Buffer): unknown {
  return JSON.parse(inflateRawSync(bytes, { maxOutputLength: 16 * mostNoticeBytes }).toString());
}
