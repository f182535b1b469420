import type { ProtocolRegistry } from '../../core/driver-api/definition.ts';
import { type PlantDevice, servedShape, servedType, type TagConfig } from '../../core/model/device.ts';
import { statusTags } from '../../core/model/status-tags.ts';
import { fromJsonValue } from '../../core/values/json-value.ts';
import { messageOf } from '../../core/values/status.ts';
import { isNumeric } from '../../core/values/value.ts';
import { ExpressionError, inputPath, parseExpression } from '../../platform/sandbox/expression.ts';
import { type AlarmConfig, limitLevels, type PlantAlarms, type Trigger, upstreamFolder } from '../model/alarms.ts';
import { type AlarmKeys, alarmSchema } from '../schema/alarms.ts';
import { isMap } from '../schema/document.ts';
import { formatCount, limits } from '../schema/limits.ts';
import { pathProblem } from '../schema/names.ts';
import { createPathCheck } from './check-inputs.ts';
import { checkKeys } from './check-keys.ts';
import { type Entries, type Entry, placeOf, reporterOf } from './entry.ts';
import type { Problems, Report } from './problems.ts';

type Kind = Trigger['kind'];

const triggerKeys: Readonly<Record<Kind, readonly (keyof AlarmKeys)[]>> = {
  match: ['equals', 'notEquals'],
  limit: limitLevels,
  rate: ['rate'],
  quality: ['badQuality'],
  expression: ['expression'],
};

const dependentKeys: readonly (readonly [keyof AlarmKeys, readonly Kind[], string])[] = [
  ['direction', ['rate'], 'rate'],
  ['window', ['rate'], 'rate'],
  ['hysteresis', ['limit', 'rate'], 'limits or rate'],
  ['severities', ['limit'], 'limits'],
];

/** `entries` holds each device's flattened alarms. Undefined for a plant without any. */
export function resolveAlarms(
  devices: readonly PlantDevice[],
  entries: ReadonlyMap<string, Entries>,
  protocols: ProtocolRegistry,
  problems: Problems,
): PlantAlarms | undefined {
  // A tag with problems is left out, and would be reported again as unknown.
  const unknown = problems.findings.length === 0 ? createPathCheck(devices, protocols) : (): undefined => undefined;
  const defined: AlarmConfig[] = [];
  for (const device of devices) {
    const own = entries.get(device.name);
    if (!own?.size) continue;
    const tags = new Map([...device.tags, ...statusTags].map((tag) => [`${device.name}/${tag.name}`, tag]));
    for (const [name, entry] of own) {
      const report = reporterOf(entry, `${device.name}/${name}`, problems);
      const alarm = resolveAlarm(device.name, name, entry, report);
      if (alarm === undefined) continue;
      const paths = new Set(alarm.tag === undefined ? alarm.inputs : [alarm.tag, ...alarm.inputs]);
      for (const path of paths) {
        const problem = unknown(path);
        if (problem !== undefined) report([path === alarm.tag ? 'tag' : 'expression'], problem);
      }
      const tag = tags.get(alarm.tag ?? '');
      if (tag !== undefined) checkType(alarm.trigger, tag, report);
      if (defined.push(alarm) > limits.alarms) {
        problems.stop(placeOf(entry), `the plant passes the limit of ${formatCount(limits.alarms)} alarms: split it`);
      }
    }
  }
  const passedFrom = devices
    .filter(({ protocol, settings }) => protocols.get(protocol)?.definition.passesAlarms?.(settings))
    .map(({ name }) => name);
  return defined.length + passedFrom.length === 0 ? undefined : { defined, passedFrom };
}

function resolveAlarm(device: string, name: string, entry: Entry, report: Report): AlarmConfig | undefined {
  const isReserved = `${name}/`.startsWith(`${upstreamFolder}/`);
  const problem = isReserved ? `"${upstreamFolder}" is reserved: choose another name` : pathProblem(name);
  if (problem !== undefined) report([], problem);
  if (!isMap(entry.value)) {
    report([], 'an alarm must be a map of keys, such as { high: 80, severity: 700 }');
    return undefined;
  }
  const checked = checkKeys(alarmSchema, entry.value, report);
  const trigger = checked.ok ? toTrigger(checked.keys, report) : undefined;
  if (!checked.ok || trigger === undefined) return undefined;
  const { severity, severities, message, onDelay = 0, offDelay = 0, confirm } = checked.keys;
  const tag = checked.keys.tag && `${device}/${checked.keys.tag}`;
  const home = entry.folder === undefined ? device : `${device}/${entry.folder}`;
  const inputs =
    trigger.kind === 'expression' ? trigger.expression.inputs.map((input) => inputPath(input, home)) : tag && [tag];
  if (!inputs) {
    report(['tag'], "is missing: name the device's tag to watch, or write the alarm on that tag");
    return undefined;
  }
  const optional = { ...(tag && { tag }), ...(severities && { severities }), ...(message && { message }) };
  return { device, name, inputs, trigger, severity, ...optional, onDelayMs: onDelay, offDelayMs: offDelay, confirm };
}

function toTrigger(keys: AlarmKeys, report: Report): Trigger | undefined {
  const given = (kind: Kind): string[] => triggerKeys[kind].filter((key) => keys[key] !== undefined);
  const kinds = (Object.keys(triggerKeys) as Kind[]).filter((kind) => given(kind).length > 0);
  const [kind] = kinds;
  if (kind === undefined) {
    report([], `has no trigger: add one of ${Object.values(triggerKeys).flat().join(', ')}`);
    return undefined;
  }
  if (kinds.length > 1 || given('match').length > 1) {
    report([], `has several triggers (${kinds.flatMap(given).join(', ')}): make an alarm of each`);
    return undefined;
  }
  for (const [key, owners, words] of dependentKeys) {
    if (keys[key] !== undefined && !owners.includes(kind)) report([key], `${key} goes with ${words}: remove it`);
  }
  const { equals, notEquals = '', rate = 0, direction = 'either', window = 5000, hysteresis = 0 } = keys;
  switch (kind) {
    case 'match':
      return { kind, value: equals ?? notEquals, negated: equals === undefined };
    case 'limit':
      return toLimits(keys, report);
    case 'rate':
      if (hysteresis >= rate) report(['hysteresis'], 'must be less than rate, or the alarm would not clear');
      return { kind, perSecond: rate, direction, windowMs: window, hysteresis };
    case 'quality':
      return { kind };
    case 'expression':
      return toExpression(keys.expression ?? '', report);
  }
}

function toLimits(keys: AlarmKeys, report: Report): Trigger {
  const { hysteresis = 0, severities } = keys;
  const set = limitLevels.flatMap((level) => (keys[level] === undefined ? [] : [[level, keys[level]] as const]));
  for (const [at, [level, value]] of set.entries()) {
    const [lower, bound = Number.NEGATIVE_INFINITY] = set[at - 1] ?? [];
    if (value <= bound) report([level], `must be above ${lower}, which is ${bound}`);
    else if (lower?.startsWith('low') && level.startsWith('high') && hysteresis >= value - bound) {
      report(['hysteresis'], `must be less than the gap from ${lower} to ${level}, or the alarm would not clear`);
    }
  }
  for (const level of limitLevels) {
    if (severities?.[level] !== undefined && keys[level] === undefined) {
      report(['severities', level], `the alarm has no ${level} limit: add it, or remove this`);
    }
  }
  return { kind: 'limit', limits: Object.fromEntries(set), hysteresis };
}

function toExpression(text: string, report: Report): Trigger | undefined {
  try {
    const expression = parseExpression(text);
    if (expression.inputs.length === 0) report(['expression'], 'reads no tag: name one as tag("./speed")');
    return { kind: 'expression', expression };
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    report(['expression'], error.message);
    return undefined;
  }
}

function checkType(trigger: Trigger, tag: TagConfig, report: Report): void {
  if (trigger.kind === 'quality' || trigger.kind === 'expression') return;
  const type = servedType(tag);
  if (tag.count !== undefined) report([], `${tag.name} is an array: use an expression for one of its elements`);
  else if (trigger.kind !== 'match') {
    if (!isNumeric(type)) report([], `limits and rates are for numbers, and ${tag.name} is ${type}: use equals`);
  } else {
    try {
      fromJsonValue(String(trigger.value), servedShape(tag));
    } catch (error) {
      report([trigger.negated ? 'notEquals' : 'equals'], `${tag.name} cannot have this value: ${messageOf(error)}`);
    }
  }
}
