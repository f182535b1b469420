// Requests and replies of the Common Industrial Protocol, and the paths that they name.
import { Cursor, hex, padToWords, u16, u32 } from './bytes.ts';

export const CipStatus = {
  success: 0,
  connectionFailure: 0x01,
  noResources: 0x02,
  badSegment: 0x04,
  unknownDestination: 0x05,
  partial: 0x06,
  unsupported: 0x08,
  privilege: 0x0f,
  deviceState: 0x10,
  replyTooLarge: 0x11,
  tooLittleData: 0x13,
  tooMuchData: 0x15,
  embeddedError: 0x1e,
  vendor: 0xff,
} as const;

export interface CipRequest {
  readonly service: number;
  readonly path: Buffer;
  readonly data: Buffer;
}

export interface CipReply {
  readonly status: number;
  readonly extended?: number | undefined;
  readonly data: Buffer;
}

/** A name, an array index, or a class or instance. */
export type Segment = string | number | { readonly class: number } | { readonly instance: number };

/** The two low bits of a segment's first byte tell whether its value has 8, 16 or 32 bits. */
const Logical = { class: 0x20, instance: 0x24, element: 0x28 };

export const noData: Buffer = Buffer.alloc(0);

export function encodePath(segments: readonly Segment[]): Buffer {
  return Buffer.concat(
    segments.map((segment) => {
      if (typeof segment === 'string') return padToWords(Buffer.of(0x91, segment.length, ...Buffer.from(segment)));
      if (typeof segment === 'number') return logical(Logical.element, segment);
      return 'class' in segment ? logical(Logical.class, segment.class) : logical(Logical.instance, segment.instance);
    }),
  );
}

function logical(kind: number, value: number): Buffer {
  if (value <= 0xff) return Buffer.of(kind, value);
  return Buffer.concat(value <= 0xffff ? [u16(kind + 1), u16(value)] : [u16(kind + 2), u32(value)]);
}

export function objectPath(classId: number, instance = 1): Buffer {
  return encodePath([{ class: classId }, { instance }]);
}

export function parsePath(path: Buffer): Segment[] {
  const cursor = new Cursor(path);
  const segments: Segment[] = [];
  while (cursor.left > 0) {
    const [kind, small] = [cursor.u8(), cursor.u8()];
    if (kind === 0x91) {
      segments.push(cursor.take(small + (small % 2)).toString('latin1', 0, small));
      continue;
    }
    const value = kind % 4 === 0 ? small : kind % 4 === 1 ? cursor.u16() : cursor.u32();
    if ((kind & 0xfc) === Logical.class) segments.push({ class: value });
    else if ((kind & 0xfc) === Logical.instance) segments.push({ instance: value });
    else if ((kind & 0xfc) === Logical.element) segments.push(value);
    else throw new Error(`the path has a segment of the unknown kind ${hex(kind)}`);
  }
  return segments;
}

export function buildRequest(service: number, path: Buffer, ...data: Buffer[]): Buffer {
  return Buffer.concat([Buffer.of(service, path.length / 2), path, ...data]);
}

export function parseRequest(bytes: Buffer): CipRequest {
  const cursor = new Cursor(bytes);
  return { service: cursor.u8(), path: cursor.take(cursor.u8() * 2), data: cursor.rest() };
}

export function buildReply(service: number, { status, extended, data }: CipReply): Buffer {
  const more = extended === undefined ? noData : u16(extended);
  return Buffer.concat([Buffer.of(service | 0x80, 0, status, more.length / 2), more, data]);
}

/** Throws unless the reply is to the service of `request`. */
export function parseReply(bytes: Buffer, request: Buffer): CipReply {
  const cursor = new Cursor(bytes);
  const [service, , status] = [cursor.u8(), cursor.u8(), cursor.u8()];
  if (service !== (request.readUInt8() | 0x80)) throw new Error(`the reply is to another service: ${hex(service)}`);
  const more = cursor.take(cursor.u8() * 2);
  return { status, extended: more.length > 0 ? more.readUInt16LE() : undefined, data: cursor.rest() };
}

export function success(...data: Buffer[]): CipReply {
  return { status: CipStatus.success, data: Buffer.concat(data) };
}

export function failure(status: number, extended?: number): CipReply {
  return { status, extended, data: noData };
}

export function formatStatus({ status, extended }: CipReply): string {
  return `CIP status ${hex(status)}${extended === undefined ? '' : `/${hex(extended)}`}`;
}
