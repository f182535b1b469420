import type { Block, BlockReply, Connection, Operation, ReadRequest, Slot } from '../../core/driver-api/driver.ts';
import { Status, StatusError } from '../../core/values/status.ts';
import { badSample, type Sample } from '../../core/values/value.ts';
import type { DeviceTags } from './device-tags.ts';

/** Reads one request and checks that the driver answered for all of it. */
export async function readRequest(
  connection: Connection,
  request: ReadRequest,
  operation: Operation,
): Promise<[Block, BlockReply][]> {
  const replies = await connection.read(request, operation);
  // A reply that comes after the deadline belongs to a device that is already Bad.
  operation.signal.throwIfAborted();
  return request.blocks.map((block, at) => {
    const reply = replies[at];
    const short = Array.isArray(reply) && reply.length !== block.slots.length;
    if (reply === undefined || short) throw new Error('the reply does not cover the request');
    return [block, reply];
  });
}

export function isRefusal(reply: BlockReply): reply is StatusError {
  return reply instanceof StatusError && reply.status === Status.BadConfigurationError;
}

/** The raw sample of each slot. */
export function samplesOf(connection: Connection, block: Block, reply: BlockReply, timeMs: number): readonly Sample[] {
  if (reply instanceof StatusError) return block.slots.map(() => badSample(reply.status, reply.message, timeMs));
  if (!Buffer.isBuffer(reply)) return reply;
  return block.slots.map((slot) => {
    try {
      return { value: decode(connection, slot, reply), status: Status.Good, timeMs };
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      return badSample(error.status, error.message, timeMs);
    }
  });
}

/** Puts a block's reply into the table, decoding only the tags whose bytes differ from `previous`. */
export function applyReply(
  tags: DeviceTags,
  connection: Connection,
  [block, reply]: [Block, BlockReply],
  previous: Buffer | undefined,
  timeMs: number,
): void {
  if (!Buffer.isBuffer(reply)) {
    samplesOf(connection, block, reply, timeMs).forEach((sample, at) => {
      const index = block.slots[at]?.tag.index ?? -1;
      tags.setServed(index, tags.serve(index, sample));
    });
    return;
  }
  if (previous?.equals(reply)) return;
  const before = previous?.length === reply.length ? previous : undefined;
  for (const slot of block.slots) {
    if (before !== undefined && sameBytes(before, reply, slot)) continue;
    try {
      tags.setRaw(slot.tag.index, decode(connection, slot, reply), timeMs);
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      tags.setBad([slot.tag.index], error.status, error.message);
    }
  }
}

function decode(connection: Connection, slot: Slot, bytes: Buffer): Sample['value'] {
  if (connection.decode === undefined) throw new Error('the driver gave bytes and has no decoder');
  if (slot.size !== Number.POSITIVE_INFINITY && slot.offset + slot.size > bytes.length) {
    throw new Error('the reply is shorter than its block');
  }
  return connection.decode(slot, bytes);
}

function sameBytes(a: Buffer, b: Buffer, { offset, size }: Slot): boolean {
  const end = Math.min(offset + size, a.length);
  for (let at = offset; at < end; at++) if (a[at] !== b[at]) return false;
  return true;
}
