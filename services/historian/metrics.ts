import { observeConsumers } from '../../libs/data/journal/progress.ts';
import { addCounter, addGauge } from '../../libs/platform/runtime/metrics.ts';
import type { ServiceContext } from '../../libs/platform/runtime/service.ts';
import type { Historian } from './historian.ts';

export function observe(context: ServiceContext, historian: Historian): void {
  const { progress } = historian.journal;
  const counts = (): Record<'samples' | 'events' | 'gaps' | 'backlog', number> => ({
    ...historian.counts,
    gaps: progress.gaps.dropped,
    backlog: progress.backlogBatches,
  });
  const storeBytes = (): number => historian.archive?.store.bytes ?? 0;
  const gauge = (name: string, help: string, read: () => number): void =>
    addGauge(context.metrics, `tagbridge_history_${name}`, help, read);
  const counter = (name: keyof ReturnType<typeof counts>, help: string): void =>
    addCounter(context.metrics, `tagbridge_history_${name}_total`, help, () => counts()[name]);

  counter('samples', 'Samples that the historian has taken from the stream.');
  counter('events', 'Alarm events that the historian has taken from the stream.');
  counter('gaps', "Times that a device's samples were lost before the historian could read them.");
  gauge('backlog_batches', 'Batches of samples that the historian has yet to read.', () => progress.backlogBatches);
  gauge('store_bytes', 'What the stored history takes up.', storeBytes);
  gauge('store_failing', '1 while the store cannot be opened or written, else 0.', () => Number(!!historian.fault));
  gauge('disk_full', '1 while the reason is a full disk, else 0.', () => Number(historian.fault?.full === true));
  observeConsumers(context, () => [progress]);
  context.addStatus('history', () => ({ ...counts(), bytes: storeBytes(), fault: historian.fault?.reason ?? null }));
}
