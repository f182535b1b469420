import type { Rollout } from '../../../libs/data/management/rollout.ts';
import { beginSink } from '../../../libs/data/sinks/origin.ts';
import { deleteSinkRecords } from '../../../libs/data/sinks/records.ts';
import type { Parts } from '../control-plane.ts';

/**
 * Notes where each new sink begins, before its generation goes live. A removed sink's records stay until the rollout
 * has ended, so one that is rolled back costs no backlog. Safe to repeat.
 */
export async function keepSinkRecords(
  { bus, generations }: Parts<'bus' | 'generations'>,
  { state, generation, previous }: Rollout,
): Promise<void> {
  if (state !== 'Activating' && state !== 'Completed' && state !== 'RolledBack') return;
  const sinksOf = async (number: number | undefined): Promise<string[]> =>
    number === undefined ? [] : ((await generations.manifest(number)).plant.sinks ?? []).map(({ name }) => name);
  const [before, after] = await Promise.all([sinksOf(previous), sinksOf(generation)]);
  const added = after.filter((name) => !before.includes(name));
  if (state === 'Activating') for (const name of added) await beginSink(bus, name, generation);
  else {
    const gone = state === 'RolledBack' ? added : before.filter((name) => !after.includes(name));
    if (gone.length > 0) await deleteSinkRecords(bus, (name) => gone.includes(name));
  }
}
