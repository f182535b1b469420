import { Counter, type Registry } from 'prom-client';
import { dropReasons, type SinkRow, type SinkTotals } from '../../data/sinks/status.ts';
import { addCounter, addGauge, type Series } from '../../platform/runtime/metrics.ts';

export interface ObservedSink {
  readonly row: SinkRow;
  /** Undefined until the stored ones are loaded. A 0 before them would pass for a reset, and they for a rise. */
  readonly totals: SinkTotals | undefined;
}

function ifMeasured(read: (row: SinkRow) => number): (sink: ObservedSink) => number | undefined {
  return ({ row }) => (row.measured ? read(row) : undefined);
}

/** Only the leader has series. Gives the function that counts a command. */
export function addSinkMetrics(
  registry: Registry,
  list: () => readonly ObservedSink[],
): (sink: string, outcome: string) => void {
  function add(
    kind: typeof addGauge,
    name: string,
    help: string,
    read: (sink: ObservedSink) => number | boolean | undefined,
  ): void {
    const series = (): Series[] =>
      list().flatMap((each): Series[] => {
        const value = read(each);
        return value === undefined ? [] : [[{ sink: each.row.sink }, value]];
      });
    kind(registry, `tagbridge_sink_${name}`, help, series, ['sink']);
  }
  add(addGauge, 'enabled', 'Whether the plant has the sink enabled.', ({ row }) => row.enabled);
  add(addGauge, 'connected', 'Whether the sink is connected to its target.', ({ row }) => row.connected);
  add(
    addGauge,
    'backlog_changes',
    'Changes and alarm events that wait for the sink.',
    ifMeasured(({ backlog }) => backlog),
  );
  add(
    addGauge,
    'backlog_seconds',
    'How long the oldest of them has waited.',
    ifMeasured(({ oldestAt }) => (oldestAt === null ? 0 : Math.max(0, Date.now() - Date.parse(oldestAt)) / 1000)),
  );
  add(addCounter, 'sent_total', 'Changes and alarm events that its target has taken.', ({ totals }) => totals?.sent);
  add(addCounter, 'errors_total', 'Times that it could not connect or send.', ({ totals }) => totals?.errors);
  const drops = (): Series[] =>
    list().flatMap(({ row: { sink }, totals }) =>
      totals ? dropReasons.map((reason): Series => [{ sink, reason }, totals.dropped[reason]]) : [],
    );
  const help = 'Changes and alarm events that its target will never get, by why.';
  addCounter(registry, 'tagbridge_sink_dropped_total', help, drops, ['sink', 'reason']);
  const commands = new Counter({
    name: 'tagbridge_sink_commands_total',
    help: 'Commands that came from its target, by what became of them.',
    labelNames: ['sink', 'outcome'],
    registers: [registry],
  });
  return (sink, outcome) => commands.inc({ sink, outcome });
}
