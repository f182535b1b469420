import { type ResolvedTag, type TagInput, TagProblem } from '../../libs/core/driver-api/definition.ts';
import { type Address, parseAddress } from './address.ts';
import type { AdsTagOptions } from './settings.ts';

export interface AdsPoint extends Address {
  readonly encoding: AdsTagOptions['encoding'];
}

export function resolveTag(tag: TagInput<AdsTagOptions>): ResolvedTag<AdsPoint> {
  const { symbol, bit } = parseAddress(tag.address);
  const type = tag.type ?? (bit === undefined ? undefined : 'bool');
  if (type === undefined) {
    throw new TagProblem('type', 'is needed, as a name tells none: "tagbridge device browse" prints each type');
  }
  if (bit !== undefined && type !== 'bool') throw new TagProblem('type', `${tag.address} is one bit: use bool`);
  if (bit !== undefined && tag.count !== undefined) {
    throw new TagProblem('count', `${tag.address} is one bit: remove count, and add a tag for each bit`);
  }
  if (type === 'bytes' && tag.length === undefined) {
    throw new TagProblem('length', "a bytes tag needs its length, which is the variable's SIZEOF");
  }
  const encoding = tag.options?.encoding;
  if (encoding !== undefined && type !== 'string') {
    throw new TagProblem('encoding', `encoding is for strings, and this tag is ${type}: remove it`);
  }
  // ADS cannot write one bit of an integer, and writing the whole would undo what the program did meanwhile.
  return { point: { symbol, bit, encoding }, type, count: tag.count, length: tag.length, writable: bit === undefined };
}
