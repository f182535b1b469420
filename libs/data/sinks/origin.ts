// Where a new sink begins. The control plane notes it as the generation goes live, since the service may start later.
import type { Bus, LogSpec } from '../../platform/bus/types.ts';
import { alarmLog } from '../alarms/stores.ts';
import type { Position } from '../journal/log-cursor.ts';
import { journalLog } from '../journal/stores.ts';
import { deleteSinkRecords, SinkRecords } from './records.ts';

export const originKey = 'origin';

/** The ends of the logs at one moment. No clock can move them. */
export interface Ends {
  readonly journal: Position;
  readonly alarms: Position;
}

export interface Origin extends Ends {
  /** The one that added the sink. */
  readonly generation: number;
  readonly timeMs: number;
}

export async function endsOf(bus: Bus): Promise<Ends> {
  async function endOf(spec: LogSpec): Promise<Position> {
    const { created, last } = await bus.log(spec).bounds();
    return { created, sequence: last };
  }
  const [journal, alarms] = await Promise.all([endOf(journalLog), endOf(alarmLog)]);
  return { journal, alarms };
}

/** A sink inherits nothing from an earlier one of its name. Safe to repeat. */
export async function beginSink(bus: Bus, sink: string, generation: number): Promise<void> {
  const records = new SinkRecords(bus, sink);
  if (((await records.read<Origin>(originKey))?.generation ?? 0) >= generation) return;
  await deleteSinkRecords(bus, (each) => each === sink);
  await records.write(originKey, { ...(await endsOf(bus)), generation, timeMs: Date.now() } satisfies Origin);
}
