import { formatCount } from '../../../libs/plant/schema/limits.ts';
import type { Change, DeviceChange, KeyChanges, PlantDiff } from './plant-diff.ts';

const marks = { added: '+', changed: '~', removed: '-' } as const;

/** A line for each change, then the warnings and the totals. No final line break. */
export function formatDiff(diff: PlantDiff): string {
  const plantKeys = describeChanges(diff.plant);
  const changes = [
    ...(plantKeys === '' ? [] : [`~ plant: ${plantKeys}`]),
    ...diff.templates.map(({ name, change }) => `${marks[change]} template ${name}`),
    ...diff.groups.map((group) => describe(`group ${group.name}`, group)),
    ...diff.devices.flatMap(describeDevice),
  ];
  if (changes.length === 0) return 'No changes.';
  const warnings = diff.warnings.map(({ message }) => `warning: ${message}`);
  const tags = diff.devices.flatMap((device) => device.tags);
  const alarms = diff.devices.flatMap((device) => device.alarms ?? []);
  const more = alarms.length > 0 ? ` Alarms: ${totals(alarms)}.` : '';
  return [...changes, ...warnings, `Devices: ${totals(diff.devices)}. Tags: ${totals(tags)}.${more}`].join('\n');
}

function describeDevice(device: DeviceChange): string[] {
  const { templates } = device;
  const through =
    templates.length === 0 ? '' : ` (through template${templates.length > 1 ? 's' : ''} ${templates.join(', ')})`;
  return [
    describe(`device ${device.name}${through}`, device),
    ...(device.reordered ? ['    ~ the order of its tags'] : []),
    ...device.tags.map((tag) => `    ${describe(`tag ${tag.name}`, tag)}`),
    ...(device.alarms ?? []).map((alarm) => `    ${describe(`alarm ${alarm.name}`, alarm)}`),
    ...(device.scripts ?? []).map((script) => `    ${describe(`script ${script.name}`, script)}`),
  ];
}

function describe(subject: string, item: Change): string {
  const added = Object.entries(item.after).map(([key, value]) => `${key} ${describeValue(value)}`);
  const keys = item.change === 'changed' ? describeChanges(item) : added.join(', ');
  return `${marks[item.change]} ${subject}${keys === '' ? '' : `: ${keys}`}`;
}

function describeChanges({ before, after }: KeyChanges): string {
  return Object.keys({ ...before, ...after })
    .map((key) => `${key} ${describeValue(before[key])} → ${describeValue(after[key])}`)
    .join(', ');
}

function describeValue(value: unknown): string {
  if (value === undefined) return '(none)';
  return typeof value === 'string' && /^[^\s,"\p{Cc}]+$/u.test(value) ? value : JSON.stringify(value);
}

function totals(changes: readonly Change[]): string {
  const count = (kind: string): string => formatCount(changes.filter(({ change }) => change === kind).length);
  return Object.keys(marks)
    .map((kind) => `${count(kind)} ${kind}`)
    .join(', ');
}
