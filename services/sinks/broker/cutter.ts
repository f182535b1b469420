// MQTT 3.1.1 cannot tell a broker how much a client takes, and the library holds a packet whole, up to 256 MiB. So any
// client of the broker could fill the sinks' memory, and with a retained message do so at each connect.
import type { Readable } from 'node:stream';
import { lengthBytes, writeLength } from './packets.ts';

const nothing = Buffer.alloc(0);
const mostHeaderBytes = 5;

/** Shortens each packet to a Remaining Length of `most`. It is still acknowledged, and refused as too large. */
export class Cutter {
  readonly #most: number;
  /** The start of a fixed header. */
  #held: Buffer = nothing;
  /** Of the packet under way. */
  #toPass = 0;
  #toSkip = 0;

  constructor(most: number) {
    this.#most = most;
  }

  /** From now on, the stream's readers get what is left. */
  attach(stream: Readable): void {
    const push = stream.push.bind(stream);
    stream.push = (chunk: Buffer | null) => push(chunk && this.take(chunk));
  }

  take(chunk: Buffer): Buffer {
    const bytes = this.#held.length === 0 ? chunk : Buffer.concat([this.#held, chunk]);
    const parts: Buffer[] = [];
    let [from, at] = [0, 0];
    while (at < bytes.length) {
      if (this.#toPass > 0) {
        const count = Math.min(this.#toPass, bytes.length - at);
        this.#toPass -= count;
        at += count;
      } else if (this.#toSkip > 0) {
        const count = Math.min(this.#toSkip, bytes.length - at);
        parts.push(bytes.subarray(from, at));
        this.#toSkip -= count;
        from = at += count;
      } else {
        const header = readHeader(bytes, at);
        if (header === undefined) break;
        this.#toPass = Math.min(header.remaining, this.#most);
        this.#toSkip = header.remaining - this.#toPass;
        if (this.#toSkip > 0) {
          const length = Buffer.alloc(lengthBytes(this.#most));
          writeLength(length, this.#most, 0);
          parts.push(bytes.subarray(from, at + 1), length);
          from = header.end;
        }
        at = header.end;
      }
    }
    this.#held = at === bytes.length ? nothing : bytes.subarray(at);
    const rest = bytes.subarray(from, at);
    return parts.length === 0 ? rest : Buffer.concat([...parts, rest]);
  }
}

/** Undefined until all of it has come. One with too long a length is passed on, for the library to refuse. */
function readHeader(bytes: Buffer, start: number): { remaining: number; end: number } | undefined {
  for (let at = start + 1, remaining = 0; at < bytes.length; at++) {
    const byte = bytes[at] as number;
    remaining |= (byte & 0x7f) << (7 * (at - start - 1));
    if (byte < 0x80) return { remaining, end: at + 1 };
    if (at + 1 - start === mostHeaderBytes) return { remaining: 0, end: at + 1 };
  }
  return undefined;
}
