import type { ProtocolRegistry } from '../../core/driver-api/definition.ts';
import type { PlantDevice } from '../../core/model/device.ts';
import { suggest } from '../../core/text/suggest.ts';
import type { PlantAlarms } from '../model/alarms.ts';
import type { SinkConfig } from '../model/sinks.ts';
import { asMap, isMap, type Keys } from '../schema/document.ts';
import { nameProblem, statusFolder } from '../schema/names.ts';
import { sinkSchema } from '../schema/sinks.ts';
import { createNameChecks } from './automation/resolve.ts';
import { checkKeys, splitKeys } from './check-keys.ts';
import type { Problems } from './problems.ts';

export interface SinksSource {
  /** The plant's top-level keys. */
  readonly keys: Keys;
  readonly devices: readonly PlantDevice[];
  readonly alarms: PlantAlarms | undefined;
  readonly protocols: ProtocolRegistry;
  readonly library?: boolean | undefined;
}

/** Each has a connection, and reads the whole journal. */
const mostSinks = 50;

/** Undefined for a plant that has none. */
export function resolveSinks(source: SinksSource, problems: Problems): SinkConfig[] | undefined {
  const given = Object.entries(asMap(source.keys.sinks));
  if (given.length === 0) return undefined;
  if (given.length > mostSinks) problems.stop(['sinks'], `the plant passes the limit of ${mostSinks} sinks: join some`);
  // What has problems is left out, and would be reported again as unknown.
  const isWhole = problems.findings.length === 0;
  const sinks: SinkConfig[] = [];
  for (const [name, value] of given) {
    const sink = resolveSink(name, value, source, sinks, problems);
    if (sink !== undefined) sinks.push(sink);
  }
  const { patternProblem, alarmProblem } = createNameChecks(source);
  for (const { name, tags, alarms } of isWhole ? sinks : []) {
    const report = problems.at('sinks', name);
    if (tags.length + alarms.length === 0) report(['tags'], 'the sink would send nothing: give tags or alarms');
    for (const pattern of tags.filter((each) => each !== '**')) {
      const isStatus = pattern.split('/').includes(statusFolder);
      const problem = isStatus
        ? `a sink cannot send ${statusFolder}: each change has its own status`
        : patternProblem(pattern);
      if (problem !== undefined) report(['tags'], problem);
    }
    for (const problem of alarms.filter((each) => each !== '*').map(alarmProblem))
      if (problem !== undefined) report(['alarms'], problem);
  }
  return sinks;
}

function resolveSink(
  name: string,
  value: unknown,
  { keys: top, devices, protocols, library }: SinksSource,
  earlier: readonly SinkConfig[],
  problems: Problems,
): SinkConfig | undefined {
  const report = problems.at('sinks', name);
  const badName = nameProblem(name);
  if (badName !== undefined) report([], badName);
  if (!isMap(value)) return void report([], 'a sink must be a map of keys, such as { type: mqtt, url: … }');
  const types = [...(protocols.sinkTypes?.keys() ?? [])];
  const definition = protocols.sinkTypes?.get(String(value.type));
  if (definition === undefined) {
    const unknown = `unknown type "${value.type}": ${suggest(String(value.type), types)}`;
    const missing = `is missing: add this key, with one of ${types.join(', ')}`;
    return void report(['type'], typeof value.type === 'string' ? unknown : missing);
  }
  const [common, own = {}] = splitKeys(value, definition.keys);
  const checked = checkKeys(sinkSchema, common, report, definition.keys);
  const { keys: settings, ok } = checkKeys(definition.keys, own, report);
  if (!checked.ok || !ok) return undefined;
  if (checked.keys.writes.length > 0 && !definition.takesWrites)
    report(['writes'], `${definition.title} sinks take no commands: remove writes`);
  const around = {
    plant: String(top.plant),
    sink: { ...checked.keys, name, settings },
    devices,
    // In a library, a database that is not there may be each site's own.
    databases: [...Object.keys(asMap(top.databases)), ...(library ? [String(value.database)] : [])],
    earlier: earlier.filter(({ type }) => type === definition.name),
  };
  definition.check?.(settings, around, (key, problem) => report([key], problem));
  const endpoint = definition.endpoint(settings);
  return { ...checked.keys, name, settings, endpoint, prompt: checked.keys.prompt ?? definition.prompt === true };
}
