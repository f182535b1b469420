import { z } from 'zod';
import { statusName } from '../../../libs/core/values/status.ts';
import { type AlarmAction, actOnAlarms, longestComment, type Verb } from '../../../libs/data/alarms/actions.ts';
import { createAlarmCheck } from '../../../libs/data/alarms/describe.ts';
import type { AlarmEvent } from '../../../libs/data/alarms/event.ts';
import { findEvaluator, readStates } from '../../../libs/data/alarms/pages.ts';
import type { AlarmList, AlarmOutcomeRow } from '../../../libs/data/alarms/rows.ts';
import { readAlarmHistory } from '../alarm-history.ts';
import { byUrgency, shown } from '../alarm-list.ts';
import { shownAlarm } from '../alarm-states.ts';
import { centreOf } from '../central/require.ts';
import { type Command, command, type Topic, topic } from '../management/command.ts';
import type { PayloadOf } from './fields.ts';
import { paging } from './logs.ts';
import { asksForSites, chosenSites, whichSites } from './site-fields.ts';

const filters = {
  path: z.string().optional().describe('Only this alarm, or those below this device or folder.'),
  area: z.string().optional().describe('Only in or below this area.'),
  minSeverity: z.int().min(1).max(1000).optional().describe('Only this severity and above.'),
};

const path = z.string().min(1).max(4096);
const target = z.union([path, z.strictObject({ alarm: path, eventId: z.string().max(32).optional() })]);
const comment = z.string().max(longestComment).describe('Kept with the alarm and in the audit log.');

function matcher(filter: PayloadOf<typeof filters>): (event: AlarmEvent) => boolean {
  const within = (name = '', wanted = ''): boolean => wanted === '' || `${name}/`.startsWith(`${wanted}/`);
  return ({ alarm, area, severity }) =>
    within(alarm, filter.path) && within(area, filter.area) && severity >= (filter.minSeverity ?? 0);
}

function action(verb: Verb, description: string, keys: z.ZodRawShape = {}): Command<'bus' | 'audit'> {
  const alarms = z
    .array(target)
    .min(1)
    .max(1000)
    .describe('Paths, or `{ alarm, eventId }` with the `id` that you saw: refused if it was raised again since.');
  return command({
    name: `${verb}Alarms`,
    description: `${description} For each: \`{ alarm, status, statusCode, reason }\`. Each is audited under its alarm.`,
    role: 'AlarmAck',
    slow: true,
    payload: z.strictObject({ alarms, comment: comment.optional(), ...keys }),
    async run({ alarms: targets, ...rest }, { plane, principal }): Promise<AlarmOutcomeRow[]> {
      const actions = targets.map(
        (one): AlarmAction => ({ ...rest, verb, ...(typeof one === 'string' ? { alarm: one } : one) }),
      );
      const outcomes = await actOnAlarms(plane, principal, actions);
      return outcomes.map(({ status, reason }, at) => {
        return { alarm: actions[at]?.alarm ?? '', status: statusName(status), statusCode: status, reason };
      });
    },
  });
}

export const alarmsTopic: Topic = topic({ title: 'Alarms', uses: ['bus', 'tags', 'audit', 'centre'] }, [
  command({
    name: 'ListAlarms',
    description:
      "Each alarm's latest event, the most severe and then the newest first. Answers `{ evaluating, total, alarms }`. A centre gives those of its sites, each with `site` and `stale`, and adds `staleSites` and `partialSites`.",
    role: 'User',
    slow: true,
    payload: z.strictObject({
      show: z
        .enum(['current', 'active', 'unacknowledged', 'new', 'shelved', 'disabled', 'suppressed'])
        .default('current')
        .describe(
          '`current` is active, or waiting for an acknowledgement or a confirmation. `new` is unacknowledged and not shelved. `suppressed` stood when its device went into maintenance.',
        ),
      ...filters,
      ...whichSites,
      offset: z.int().min(0).default(0).describe('How many to skip.'),
      limit: z.int().min(1).max(100_000).default(1000).describe('How many to give.'),
    }),
    async run({ show, offset, limit, sites, ...filter }, call): Promise<AlarmList> {
      const isWanted = matcher(filter);
      const matches = (event: AlarmEvent): boolean => shown[show](event) && isWanted(event);
      if (asksForSites(call, sites)) {
        return centreOf(call.plane).health.alarms(await chosenSites(call, sites, 'User'), { matches, offset, limit });
      }
      const { bus, tags } = call.plane;
      const plant = tags.generation?.plant;
      if (plant?.alarms === undefined) return { evaluating: true, total: 0, alarms: [] };
      const [states, evaluating] = await Promise.all([readStates(bus), findEvaluator(bus).then(Boolean)]);
      const exists = createAlarmCheck(plant);
      const found = states.filter((event) => matches(event) && exists(event.alarm)).sort(byUrgency);
      const alarms = found.slice(offset, offset + limit).map((event) => shownAlarm(event, evaluating));
      return { evaluating, total: found.length, alarms };
    },
  }),
  command({
    name: 'QueryAlarms',
    description: 'Past events of alarms, newest first. Answers `{ entries, next }`.',
    role: 'User',
    slow: true,
    payload: z.strictObject({ ...filters, ...paging }),
    run: (query, { plane, signal }) => readAlarmHistory(plane.bus, { ...query, signal }, matcher(query)),
  }),
  action('Acknowledge', 'Acknowledges alarms.'),
  action('Confirm', 'Confirms acknowledged alarms that ask for it.'),
  action('Comment', 'Comments on alarms.', { comment: comment.min(1) }),
  action('Shelve', 'Shelves alarms.', {
    durationMs: z.number().optional().describe('For how long, up to 14 days. Default: until the alarm next clears.'),
  }),
  action('Unshelve', 'Ends the shelving of alarms.'),
  action('Enable', 'Has disabled alarms evaluated again.'),
  action('Disable', 'Clears alarms and stops evaluating them.'),
]);
