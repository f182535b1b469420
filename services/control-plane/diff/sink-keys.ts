// Sinks in the plant file's own keys, for a diff.
import type { SinkConfig } from '../../../libs/plant/model/sinks.ts';
import { asMap, type Keys } from '../../../libs/plant/schema/document.ts';
import { formatDuration } from '../../../libs/plant/schema/duration.ts';
import { formatSize } from '../../../libs/plant/schema/history.ts';

function sinkKeys({ name: _name, endpoint: _endpoint, settings, ...keys }: SinkConfig): Keys {
  return {
    ...keys,
    ...asMap(settings),
    enabled: keys.enabled && undefined,
    alarms: keys.alarms.length > 0 ? keys.alarms : undefined,
    writes: keys.writes.length > 0 && keys.writes,
    timeout: formatDuration(keys.timeout),
    backlog: { maxAge: formatDuration(keys.backlog.maxAge), maxSize: formatSize(keys.backlog.maxSize) },
  };
}

export function sinksByName(sinks: readonly SinkConfig[]): Keys {
  return Object.fromEntries(sinks.map((sink) => [sink.name, sinkKeys(sink)]));
}
