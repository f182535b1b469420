// Read Tag, Write Tag, their fragmented forms, and Read-Modify-Write.
import { applyMasked, Cursor, invert, packBits, readBit, u16 } from '../../../libs/hosts/ethernet-ip/bytes.ts';
import { type CipReply, CipStatus, failure, success } from '../../../libs/hosts/ethernet-ip/cip.ts';
import { Extended, Service, TypeCode } from '../data-types.ts';
import { type Extent, extentOf, isCode, overlaps, type Place } from './memory.ts';

const pastEnd = failure(CipStatus.vendor, Extended.pastEnd);
const absent = failure(CipStatus.unknownDestination);
const replyHeaderSize = 4;

export function serveTag(service: number, place: Place, data: Buffer, room: number): CipReply {
  const cursor = new Cursor(data);
  if (service === Service.read || service === Service.readFragment) {
    return read(place, cursor.u16(), service === Service.read ? 0 : cursor.u32(), room);
  }
  if (service === Service.write || service === Service.writeFragment)
    return write(place, cursor, service === Service.write);
  return service === Service.readModifyWrite ? modify(place, cursor) : failure(CipStatus.unsupported);
}

function typeBytes({ type }: Place): Buffer {
  return 'code' in type ? u16(type.code) : u16(TypeCode.structure, type.handle);
}

function refusal(place: Place, elements: number): CipReply | undefined {
  if (elements === 0 || elements > place.elements) return pastEnd;
  const extent = extentOf(place, elements * place.type.size);
  return [...place.symbol.holes].some((hole) => overlaps(hole, extent)) ? absent : undefined;
}

function read(place: Place, elements: number, from: number, room: number): CipReply {
  const refused = refusal(place, elements);
  if (refused) return refused;
  const { symbol, offset, type, bit } = place;
  let bytes = symbol.bytes.subarray(offset, offset + elements * type.size);
  if (bit !== undefined) bytes = Buffer.of(readBit(bytes, bit) ? 0xff : 0);
  if (isCode(place, TypeCode.shortString)) bytes = bytes.subarray(0, 1 + bytes.readUInt8());
  if (from >= bytes.length) return failure(CipStatus.vendor, Extended.offsetPastEnd);

  const header = typeBytes(place);
  const space = room - replyHeaderSize - header.length;
  if (bytes.length - from <= space) return success(header, bytes.subarray(from));
  const unit = 'code' in type ? type.size : 4;
  if (space < unit) return failure(CipStatus.partial);
  return { ...success(header, bytes.subarray(from, from + space - (space % unit))), status: CipStatus.partial };
}

function write(place: Place, cursor: Cursor, whole: boolean): CipReply {
  const header = typeBytes(place);
  if (cursor.left < header.length || !cursor.take(header.length).equals(header)) {
    return failure(CipStatus.vendor, Extended.typeMismatch);
  }
  const [elements, from, data] = [cursor.u16(), whole ? 0 : cursor.u32(), cursor.rest()];
  const refused = refusal(place, elements);
  if (refused) return refused;
  const { symbol, offset, type, bit } = place;
  const size = isCode(place, TypeCode.shortString) ? 1 + data.readUInt8() : elements * type.size;
  // Bytes after a whole value are ignored: pycomm3 sends its request a second time there.
  if (!whole && from + data.length > size) return failure(CipStatus.tooMuchData);
  if (whole && data.length < size) return failure(CipStatus.tooLittleData);

  const bytes = data.subarray(0, size - from);
  const patch = bit === undefined ? { data: bytes, mask: undefined } : packBits([bytes.readUInt8()], bit, 1);
  applyMasked(symbol.bytes, offset + from, patch.data, patch.mask);
  const extent = extentOf({ ...place, offset: offset + from }, bytes.length);
  return notify(place, (watched) => overlaps(watched, extent));
}

function modify(place: Place, cursor: Cursor): CipReply {
  const size = cursor.u16();
  const [set, keep] = [cursor.take(size), cursor.take(size)];
  if (size !== place.type.size) return failure(CipStatus.vendor, Extended.typeMismatch);
  const refused = refusal(place, 1);
  if (refused) return refused;
  const mask = Buffer.from(invert(keep).map((byte, at) => byte | set.readUInt8(at)));
  applyMasked(place.symbol.bytes, place.offset, keep, mask);
  const bits = Array.from({ length: size * 8 }, (_, bit) => bit).filter((bit) => readBit(mask, bit));
  const base = place.offset * 8;
  return notify(place, ({ from, to }) => bits.some((bit) => base + bit >= from && base + bit < to));
}

function notify({ symbol }: Place, touched: (watched: Extent) => boolean): CipReply {
  for (const watcher of symbol.watchers) if (touched(watcher)) watcher.written();
  return success();
}
