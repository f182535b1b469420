import type { TagConfig } from '../../../libs/core/model/device.ts';
import { isArrayValue, type Scalar, type TagValue } from '../../../libs/core/values/value.ts';
import { parseAddress } from '../address.ts';
import { decodeValue, encodeElement, type Format } from '../codec.ts';
import type { Element } from '../plc-types.ts';
import type { AdsTagOptions } from '../settings.ts';
import type { Located, Runtime } from './runtime.ts';

/** A tag's bytes in a runtime, as the PLC's own program reads and writes them. */
export interface HeldTag {
  readonly device: string;
  readonly name: string;
  readonly runtime: Runtime;
  readonly symbol: string;
  readonly offset: number;
  readonly size: number;
  get(): TagValue;
  set(value: TagValue): void;
}

export function holdTag(runtime: Runtime, device: string, tag: TagConfig): HeldTag {
  const { symbol, bit } = parseAddress(tag.address);
  const found = runtime.locate(symbol);
  if (found === undefined) throw new Error(`${tag.address} does not fit the declarations that the other tags imply`);
  const { node, offset }: Located = found;
  const bytes = runtime.memory.subarray(offset, offset + node.size);
  const element = tag.type === 'bytes' ? { type: tag.type, size: node.size } : ((node.item ?? node).element as Element);
  const format: Format = { ...element, utf8: (tag.options as AdsTagOptions | undefined)?.encoding === 'utf-8' };
  return {
    device,
    name: tag.name,
    runtime,
    symbol,
    offset,
    size: node.size,
    get: () => decodeValue(bytes, format, tag.count, bit),
    set(value): void {
      if (bit === undefined) {
        const elements = isArrayValue(value) ? value : [value as Scalar];
        Buffer.concat(elements.map((one) => encodeElement(one, format))).copy(bytes);
      } else {
        const [byte, mask] = [bytes.readUInt8(bit >> 3), 1 << (bit & 7)];
        bytes.writeUInt8(value ? byte | mask : byte & ~mask, bit >> 3);
      }
    },
  };
}
