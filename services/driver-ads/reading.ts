import type { DriverTag } from '../../libs/core/driver-api/driver.ts';
import { StatusError } from '../../libs/core/values/status.ts';
import type { Commands, Place } from './commands.ts';
import type { AdsPoint } from './point.ts';
import type { Program } from './program.ts';
import { refusalOf } from './refusals.ts';
import type { Variable } from './variable.ts';

export type Reading = { readonly bytes: Buffer; readonly variable: Variable } | StatusError;

/**
 * One sum read, by address: handles for every tag would stay allocated in the PLC each time a connection is lost.
 * Undefined if the program changed meanwhile.
 */
export async function readTags(
  tags: readonly DriverTag<AdsPoint>[],
  program: Program,
  commands: Commands,
): Promise<Reading[] | undefined> {
  const variables = await program.resolve(commands, tags);
  const nameAt = (at: number): string => tags[at]?.point.symbol ?? '';
  const indirect = variables.flatMap((found, at) => ('needsHandle' in found && found.needsHandle ? [nameAt(at)] : []));
  const handles = await commands.handles([...new Set(indirect)]);

  const readings = new Array<Reading>(tags.length);
  const items: (Place & { size: number; at: number; variable: Variable })[] = [];
  for (const [at, variable] of variables.entries()) {
    if (variable instanceof StatusError) {
      readings[at] = variable;
      continue;
    }
    const place = handles.get(nameAt(at)) ?? variable;
    if (typeof place === 'number') readings[at] = refusalOf(place, 'find', nameAt(at));
    else
      items.push({ indexGroup: place.indexGroup, indexOffset: place.indexOffset, size: variable.size, at, variable });
  }
  const answers = await program.read(commands, items);
  if (answers === undefined) return undefined;
  await commands.release(handles.values());
  for (const [item, { at, variable }] of items.entries()) {
    const bytes = answers[item] as Buffer | number;
    readings[at] = typeof bytes === 'number' ? refusalOf(bytes, 'read', nameAt(at)) : { bytes, variable };
  }
  return readings;
}
