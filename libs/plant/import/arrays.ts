/** The first and last subscript of one dimension. */
export type Bounds = readonly [low: number, high: number];

export function sizeOf([low, high]: Bounds): number {
  return high - low + 1;
}

/** Every list of subscripts, the last changing fastest. No dimensions give one empty list. */
export function* subscripts([first, ...inner]: readonly Bounds[]): Generator<number[]> {
  if (first === undefined) return yield [];
  for (let index = first[0]; index <= first[1]; index++) for (const rest of subscripts(inner)) yield [index, ...rest];
}

export function subscripted(name: string, indexes: readonly number[]): string {
  return indexes.length === 0 ? name : `${name}[${indexes.join(',')}]`;
}
