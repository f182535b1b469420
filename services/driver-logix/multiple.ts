// The Multiple Service Packet: a count, an offset for each message, then the messages. Replies have the same form.
import { Cursor, u16 } from '../../libs/hosts/ethernet-ip/bytes.ts';
import { buildRequest, type CipReply, CipStatus, parseReply } from '../../libs/hosts/ethernet-ip/cip.ts';
import { messageRouter } from '../../libs/hosts/ethernet-ip/connection-manager.ts';
import { Service } from './data-types.ts';

/** Bytes that the packet adds to its messages: once, and for each. */
export const packetOverhead = { once: 8, each: 2 };

export function joinMessages(messages: readonly Buffer[]): Buffer {
  let next = 2 + 2 * messages.length;
  const offsets = messages.map(({ length }) => {
    next += length;
    return next - length;
  });
  return Buffer.concat([u16(messages.length, ...offsets), ...messages]);
}

export function splitMessages(data: Buffer): Buffer[] {
  const cursor = new Cursor(data);
  const offsets = Array.from({ length: cursor.u16() }, () => cursor.u16());
  return offsets.map((offset, at) => {
    const end = offsets[at + 1] ?? data.length;
    const misplaced = at === 0 && offset !== 2 + 2 * offsets.length;
    if (misplaced || end <= offset || end > data.length) throw new Error('the packet has a wrong offset');
    return data.subarray(offset, end);
  });
}

export function multipleRequest(requests: readonly Buffer[]): Buffer {
  return buildRequest(Service.multiple, messageRouter, joinMessages(requests));
}

/** One reply for each request, or undefined if the controller answered for the packet as a whole. */
export function splitReply({ status, data }: CipReply, requests: readonly Buffer[]): CipReply[] | undefined {
  if (status !== CipStatus.success && status !== CipStatus.embeddedError) return undefined;
  const replies = splitMessages(data);
  if (replies.length !== requests.length) throw new Error(`${requests.length} requests got ${replies.length} replies`);
  return replies.map((reply, at) => parseReply(reply, requests[at] as Buffer));
}
