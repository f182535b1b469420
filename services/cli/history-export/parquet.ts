// History as Parquet. A column has one type, so a value goes into the one that holds its kind.
import { ByteWriter, ParquetWriter, type SchemaElement } from 'hyparquet-writer';
import { shortestFloat32, toJsonValue } from '../../../libs/core/values/json-value.ts';
import { statusName } from '../../../libs/core/values/status.ts';
import { isArrayValue, type TagValue } from '../../../libs/core/values/value.ts';
import type { SamplePage } from './pages.ts';

/** A row group is held in memory, and ends at whichever of these comes first. */
const groupRows = 65_536;
const groupCharacters = 2 ** 22;

const string = { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } } as const;
const required = { repetition_type: 'REQUIRED' } as const;
const optional = { repetition_type: 'OPTIONAL' } as const;

const columns = {
  time: {
    type: 'INT64',
    converted_type: 'TIMESTAMP_MILLIS',
    logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MILLIS' },
    ...required,
  },
  path: { ...string, ...required },
  value: { type: 'DOUBLE', ...optional },
  status: { ...string, ...required },
  // A decimal holds both int64 and uint64, and pandas would make floats of an INT64 column that has nulls.
  integer: {
    type: 'FIXED_LEN_BYTE_ARRAY',
    type_length: 9,
    converted_type: 'DECIMAL',
    logical_type: { type: 'DECIMAL', precision: 20, scale: 0 },
    precision: 20,
    scale: 0,
    ...optional,
  },
  text: { ...string, ...optional },
  kind: { ...string, ...optional },
} satisfies Record<string, Omit<SchemaElement, 'name'>>;

type Column = keyof typeof columns;
const names = Object.keys(columns) as Column[];

const emptyGroup = (): Record<Column, unknown[]> => ({
  time: [],
  path: [],
  value: [],
  status: [],
  integer: [],
  text: [],
  kind: [],
});

function kindOf(value: TagValue): string | null {
  if (typeof value === 'number') return 'number';
  if (typeof value === 'boolean') return 'bool';
  if (typeof value === 'bigint') return 'integer';
  if (typeof value === 'string') return 'string';
  if (value === null) return null;
  return isArrayValue(value) ? 'array' : value instanceof Date ? 'datetime' : 'bytes';
}

export async function* toParquetBytes(pages: AsyncIterable<SamplePage>): AsyncGenerator<Uint8Array> {
  const writer = new ByteWriter();
  const schema = [{ name: 'root', num_children: names.length }, ...names.map((name) => ({ name, ...columns[name] }))];
  const parquet = new ParquetWriter({ writer, schema });
  let group = emptyGroup();
  let characters = 0;

  /** The writer counts the file's offsets apart from its buffer's, so the buffer can be emptied. */
  function takeBytes(): Uint8Array {
    const bytes = writer.getBytes().slice();
    writer.index = 0;
    return bytes;
  }

  async function writeGroup(): Promise<Uint8Array> {
    const columnData = names.map((name) => ({
      name,
      data: group[name],
      // Readers skip groups by these two. The bounds of `value` would leave out NaN, which some readers rank highest.
      statistics: name === 'time' || name === 'path',
      ...(name === 'time' && { encoding: 'DELTA_BINARY_PACKED' as const }),
    }));
    await parquet.write({ columnData, rowGroupSize: groupRows });
    [group, characters] = [emptyGroup(), 0];
    return takeBytes();
  }

  for await (const { path, type, samples } of pages) {
    for (const { timeMs, value, status } of samples) {
      const isNumber = typeof value === 'number' || typeof value === 'boolean' || typeof value === 'bigint';
      const json = isNumber ? null : toJsonValue(value, type);
      const text = Array.isArray(json) ? JSON.stringify(json) : (json as string | null);
      const number = typeof value === 'number' && type === 'float32' ? shortestFloat32(value) : value;
      group.time.push(BigInt(timeMs));
      group.path.push(path);
      group.value.push(isNumber ? Number(number) : null);
      group.status.push(statusName(status));
      group.integer.push(typeof value === 'bigint' ? value : null);
      group.text.push(text);
      group.kind.push(kindOf(value));
      characters += text?.length ?? 0;
      if (group.time.length >= groupRows || characters >= groupCharacters) yield await writeGroup();
    }
  }
  if (group.time.length > 0) yield await writeGroup();
  await parquet.finish();
  yield takeBytes();
}
