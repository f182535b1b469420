import { z } from 'zod';
import { chunks } from '../../../libs/core/helpers/chunks.ts';
import { askAutomation } from '../../../libs/data/automation/remote.ts';
import type { ScriptLogRecord, ScriptRow, ScriptState } from '../../../libs/data/automation/rows.ts';
import { scriptsLog } from '../../../libs/data/automation/stores.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { blankCode } from '../../../libs/plant/loader/automation/fill-code.ts';
import type { ScriptConfig } from '../../../libs/plant/model/automation.ts';
import { runsAutomation } from '../../../libs/plant/model/plant.ts';
import { formatDuration } from '../../../libs/plant/schema/duration.ts';
import { parseScript } from '../../../libs/platform/sandbox/script.ts';
import { automationOf, callScript, findScript } from '../automation/call.ts';
import { surroundingsOf } from '../automation/check.ts';
import { tryScript } from '../automation/try.ts';
import { type Parts, plantParts } from '../control-plane.ts';
import { readPage } from '../log-page.ts';
import { requireWholePlant } from '../management/authorize.ts';
import { type Command, command, type Topic, topic } from '../management/command.ts';
import { definition, whichPlant } from './fields.ts';
import { paging } from './logs.ts';

const script = z.string().min(1).max(2048).describe("A shared script's name, or `<device>/<name>`.");
const parameters = z.unknown().optional().describe('What the script gets as `parameters`.');
const target = z.string().min(1).max(1024).optional().describe('Only this system, database or notification list.');
const statesAtOnce = 200;

function triggersOf({ name, every, onChange = [], onAlarm = [], api }: ScriptConfig): string[] {
  return [
    ...(every === undefined ? [] : [`every ${formatDuration(every)}`]),
    ...onChange.map((path) => `change ${path}`),
    ...onAlarm.map((path) => `alarm ${path}`),
    ...(api ? [`POST /api/${name}`] : []),
  ];
}

async function listScripts(plane: Parts<'bus' | 'tags'>, device: string | undefined): Promise<ScriptRow[]> {
  const scripts = automationOf(plane).scripts.filter((each) => device === undefined || each.device === device);
  const states = new Map<string, ScriptState>();
  let error: string | undefined;
  try {
    for (const part of chunks(scripts, statesAtOnce)) {
      const known = await askAutomation(plane.bus, 'states', { scripts: part.map(({ name }) => name) });
      for (const state of known) states.set(state.script, state);
    }
  } catch (refusal) {
    if (!(refusal instanceof ManagementError)) throw refusal;
    error = 'no automation service answers';
  }
  return scripts.map((each) => ({
    script: each.name,
    ...(each.enabled ? (states.get(each.name) ?? { state: 'Unknown', error }) : { state: 'Disabled' }),
    triggers: triggersOf(each),
    description: each.description,
  }));
}

function onParked(name: string, verb: 'retry' | 'discard', description: string): Command<'bus'> {
  return command({
    name,
    description: `${description} Answers \`{ count }\`.`,
    role: 'Deployment',
    slow: true,
    payload: z
      .strictObject({
        ids: z.array(z.string().max(100)).min(1).max(1000).optional().describe('These messages.'),
        target,
        all: z.literal(true).optional().describe('Instead of `ids`: all that are parked, or all of `target`.'),
      })
      .refine(({ ids, all }) => (ids === undefined) !== (all === undefined), 'give either ids or all'),
    entity: ({ target }) => (target === undefined ? 'outbox' : `outbox:${target}`),
    audited: ['ids', 'all'],
    run({ ids, target }, { plane, principal }) {
      requireWholePlant(principal);
      return askAutomation(plane.bus, verb, { ids, target }, 9 * 60_000);
    },
  });
}

export const automationTopic: Topic = topic({ title: 'Automation', uses: [...plantParts, 'context', 'bus', 'tags'] }, [
  command({
    name: 'ListScripts',
    description: 'The scripts: `{ script, state, triggers, runs, failures, lastRunAt, error, description }`.',
    role: 'Viewer',
    payload: z.strictObject({ device: z.string().optional().describe('Only the scripts of this device.') }),
    run: ({ device }, { plane }) => listScripts(plane, device),
  }),
  command({
    name: 'GetScript',
    description: 'One script, with its template filled in, its schemas as JSON Schema, and its times in milliseconds.',
    role: 'Viewer',
    payload: z.strictObject({ script }),
    run: ({ script }, { plane }) => findScript(automationOf(plane), script),
  }),
  command({
    name: 'QueryScriptLog',
    description: 'What scripts logged, and why runs failed, newest first. Answers `{ entries, next }`.',
    role: 'Viewer',
    slow: true,
    payload: z.strictObject({
      script: script.optional(),
      level: z.enum(['info', 'warn', 'error']).optional().describe('Only this level.'),
      ...paging,
    }),
    run: ({ script, level, ...page }, { plane, signal }) =>
      readPage<ScriptLogRecord>(
        plane.bus,
        scriptsLog,
        { ...page, signal },
        (line) => line.script === (script ?? line.script) && line.level === (level ?? line.level),
      ),
  }),
  command({
    name: 'CallScript',
    description: "Runs a script once, under the script's own roles. Answers `{ value }`.",
    role: 'Deployment',
    slow: true,
    payload: z.strictObject({ script, parameters }),
    entity: ({ script }) => `script:${script}`,
    async run({ script, parameters }, { plane, principal }) {
      requireWholePlant(principal);
      return { value: await callScript(plane, principal, findScript(automationOf(plane), script), parameters) };
    },
  }),
  command({
    name: 'CheckScript',
    description:
      'Checks code against the plant, and runs none of it. Answers `{ problems }`, each `{ line, column, message }`.',
    role: 'Viewer',
    payload: z.strictObject({
      code: z.string().describe('The JavaScript.'),
      script: script.optional().describe('Its name, which gives `./` its meaning. It need not exist.'),
      inTemplate: z.boolean().default(false).describe('Lets placeholders pass, and looks up no name in the plant.'),
      draft: whichPlant.draft,
    }),
    run: async ({ code, script, inTemplate, draft }, { plane }) => ({
      problems: inTemplate
        ? parseScript(blankCode(code)).problems
        : await (await surroundingsOf(plane, draft)).check(code, script),
    }),
  }),
  command({
    name: 'TryScript',
    description:
      'A trial run: it reads the live plant, and writes, sends and stores nothing. Answers `{ outcome, value, error, line, column, steps }`.',
    role: 'Design',
    payload: z.strictObject({
      script: script.optional(),
      definition: definition(
        "A script's keys, such as `code` and `roles`: all of a new one, or those to try in `script`.",
      ).optional(),
      draft: whichPlant.draft,
      parameters,
      trigger: definition('`{ path, value, previous }` for a change, or `{ alarm, … }`. Default: its own.').optional(),
      answers: definition("A system's body or a database's rows, by `<target>/<request or statement>`.").default({}),
    }),
    run: (request, call) => tryScript(call, request),
  }),
  command({
    name: 'ListQueues',
    description: 'Each system, database and list: `{ kind, target, waiting, parked, oldestAt, attempts, error }`.',
    role: 'Viewer',
    run: (_, { plane }) => (runsAutomation(plane.tags.generation?.plant) ? askAutomation(plane.bus, 'queues', {}) : []),
  }),
  command({
    name: 'ListParkedMessages',
    description: 'The messages that were refused for good, oldest first. Answers `{ entries, total, next }`.',
    role: 'Viewer',
    payload: z.strictObject({
      target,
      limit: z.int().min(1).max(100).default(100).describe('The size of a page.'),
      after: z.int().min(0).default(0).describe('The `next` of the page before.'),
    }),
    run: (page, { plane }) =>
      runsAutomation(plane.tags.generation?.plant)
        ? askAutomation(plane.bus, 'parked', page)
        : { entries: [], total: 0, next: null },
  }),
  onParked('RetryParkedMessages', 'retry', 'Puts parked messages at the back of their queue, under the same keys.'),
  onParked('DiscardParkedMessages', 'discard', 'Deletes parked messages.'),
]);
