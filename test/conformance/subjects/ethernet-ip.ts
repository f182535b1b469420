// What the subjects that run over EtherNet/IP share.
import { buildMessage, buildPacket, parseMessage, parsePacket } from '../../../libs/hosts/ethernet-ip/encapsulation.ts';

/** Changes the CIP reply inside a message, and frames it validly again. */
export function changeCip(change: (cip: Buffer) => Buffer) {
  return (reply: Buffer) => {
    const message = parseMessage(reply);
    const packet = parsePacket(message);
    return buildMessage({ ...message, body: buildPacket({ ...packet, cip: change(packet.cip) }) });
  };
}

export function flipByte(offset: number) {
  return (bytes: Buffer) => bytes.fill(bytes[offset] ^ 1, offset, offset + 1);
}

export const wrongSessionReplies = {
  'is of another session': flipByte(4),
  'reports an encapsulation error': flipByte(8),
  'is of another connection': flipByte(36),
  'has another sequence number': flipByte(44),
  'is of another service': changeCip(flipByte(0)),
  'has an item longer than the message': (reply: Buffer) => reply.fill(reply[42] + 2, 42, 43),
  'holds a word too many': changeCip((cip) => Buffer.concat([cip, Buffer.of(7, 7)])),
  'holds a word too few': changeCip((cip) => cip.subarray(0, -2)),
};
