import { ScadaServiceService } from '../../core/wire/gen/scada/scada.ts';
import { boundRequests, pathField, valueField } from '../../platform/grpc/bounded-requests.ts';
import type { ScadaSettings } from './settings.ts';

export function tooManyStreamTags({ scadaMaxStreamTags }: ScadaSettings): string {
  return `a stream takes ${scadaMaxStreamTags} tags at most (scadaMaxStreamTags)`;
}

/** The service, with requests that pass a limit left undecoded. */
export function boundedDefinition(settings: ScadaSettings): ScadaServiceService {
  const most = settings.scadaMaxBatch;
  const list = { most, refusal: `a batch takes ${most} tags at most (scadaMaxBatch)` };
  const items = { list, is: { 1: pathField, 2: valueField } };
  // A tag may be named twice, and counts once.
  const named = { most: 2 * settings.scadaMaxStreamTags, refusal: tooManyStreamTags(settings) };
  return boundRequests(ScadaServiceService, {
    read: { 2: pathField },
    readBatch: { 2: { ...pathField, list } },
    write: { 2: pathField, 3: valueField },
    writeBatch: { 2: items },
    writeBatchAndWait: { 2: items, 3: pathField, 4: valueField },
    subscribe: { 2: { ...pathField, list: named } },
  });
}
