// The messages of EtherNet/IP over TCP: a 24-byte header, then for CIP an address item and a data item.
import { Cursor, hex, u16, u32 } from './bytes.ts';

export const Command = { listIdentity: 0x63, register: 0x65, unregister: 0x66, unconnected: 0x6f, connected: 0x70 };
export const Item = { none: 0, identity: 0x0c, connection: 0xa1, connectedData: 0xb1, unconnectedData: 0xb2 };

const headerSize = 24;
/** Twice the largest connection. */
const maxBodySize = 8192;
const commands = new Set(Object.values(Command));

export interface Message {
  readonly command: number;
  readonly session: number;
  readonly status: number;
  /** Eight bytes that a reply repeats. */
  readonly context: Buffer;
  readonly body: Buffer;
}

export interface Packet {
  /** Absent in an unconnected message. */
  readonly connection?: { readonly id: number; readonly sequence: number } | undefined;
  readonly cip: Buffer;
}

export function messageLength(head: Buffer): number | undefined {
  if (head.length < 4) return undefined;
  const size = head.readUInt16LE(2);
  if (!commands.has(head.readUInt16LE()) || size > maxBodySize) throw new Error('the message is not EtherNet/IP');
  return headerSize + size;
}

export function parseMessage(bytes: Buffer): Message {
  return {
    command: bytes.readUInt16LE(0),
    session: bytes.readUInt32LE(4),
    status: bytes.readUInt32LE(8),
    context: bytes.subarray(12, 20),
    body: bytes.subarray(headerSize),
  };
}

export function buildMessage({ command, session, status, context, body }: Message): Buffer {
  return Buffer.concat([u16(command, body.length), u32(session, status), context, u32(0), body]);
}

export function parsePacket({ command, body }: Message): Packet {
  const cursor = new Cursor(body);
  cursor.take(6);
  const items = Array.from({ length: cursor.u16() }, () => ({ type: cursor.u16(), data: cursor.take(cursor.u16()) }));
  const [address, payload] = items;
  if (cursor.left === 0 && address && payload) {
    if (command === Command.unconnected && payload.type === Item.unconnectedData) return { cip: payload.data };
    if (command === Command.connected && address.type === Item.connection && payload.type === Item.connectedData) {
      const data = new Cursor(payload.data);
      return { connection: { id: new Cursor(address.data).u32(), sequence: data.u16() }, cip: data.rest() };
    }
  }
  throw new Error(`the message of command ${hex(command)} holds no well-formed CIP packet`);
}

export function buildPacket({ connection, cip }: Packet): Buffer {
  const items = connection
    ? [u16(Item.connection, 4), u32(connection.id), u16(Item.connectedData, cip.length + 2, connection.sequence)]
    : [u16(Item.none, 0, Item.unconnectedData, cip.length)];
  return Buffer.concat([u32(0), u16(0, 2), ...items, cip]);
}
