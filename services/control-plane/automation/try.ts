// A script is tried here, so that a trial neither needs an automation service nor touches one.

import { servedShape } from '../../../libs/core/model/device.ts';
import { isPattern, noMatch } from '../../../libs/core/model/tag-pattern.ts';
import { fromJsonValue } from '../../../libs/core/values/json-value.ts';
import { messageOf } from '../../../libs/core/values/status.ts';
import { Gate } from '../../../libs/data/automation/gate.ts';
import type { TrialReport } from '../../../libs/data/automation/rows.ts';
import type { Trigger } from '../../../libs/data/automation/run.ts';
import { forScript } from '../../../libs/data/automation/tag-requests.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import type { TagAccess } from '../../../libs/data/tag-access/types.ts';
import { resolveScript } from '../../../libs/plant/loader/automation/resolve-script.ts';
import { formatPath } from '../../../libs/plant/loader/problems.ts';
import { pathFrom, type ScriptConfig } from '../../../libs/plant/model/automation.ts';
import type { Keys } from '../../../libs/plant/schema/document.ts';
import type { PlantPart } from '../control-plane.ts';
import { scriptKeys } from '../diff/automation-keys.ts';
import type { Call } from '../management/command.ts';
import { tagsMatching } from '../match-tags.ts';
import { findScript } from './call.ts';
import { type Surroundings, surroundingsOf } from './check.ts';

export interface TrialRequest {
  readonly script?: string | undefined;
  readonly definition?: Keys | undefined;
  readonly parameters?: unknown;
  readonly trigger?: Keys | undefined;
  readonly answers: Keys;
  readonly draft?: string | undefined;
}

const longestTrialMs = 20_000;
const trials = new Gate(4);

/** A script that the plant has keeps the keys that the definition leaves out. */
function scriptOf({ automation, placeOf }: Surroundings, { script: name, definition }: TrialRequest): ScriptConfig {
  if (definition === undefined) {
    if (name === undefined) throw new ManagementError('BAD_REQUEST', 'give a script, or a definition');
    return findScript(automation, name);
  }
  const known = automation.scripts.find((each) => each.name === name);
  const keys = { ...(known && scriptKeys(known)), ...definition };
  const given = Object.fromEntries(Object.entries(keys).filter(([, value]) => value != null));
  const problems: string[] = [];
  const script = resolveScript(placeOf(name), given, (path, message) =>
    problems.push(`${formatPath(path)}: ${message}`),
  );
  if (script === undefined || problems.length > 0) throw new ManagementError('BAD_REQUEST', problems.join('; '));
  return script;
}

async function firstOf(tags: TagAccess, watched: string | undefined): Promise<string | undefined> {
  if (watched === undefined || !isPattern(watched)) return watched;
  for await (const [first] of tagsMatching(tags, watched)) return first?.[0];
  throw new ManagementError('NOT_FOUND', noMatch(watched, false));
}

/** For a script on a tag: a change to the value that is given, or to the one that the tag has now. */
async function triggerOf({ plane, principal }: Call<'tags'>, script: ScriptConfig, given: Keys = {}): Promise<Trigger> {
  const { onChange: [watched] = [], onAlarm: [alarm] = [], every } = script;
  const time = Date.now();
  const path = typeof given.path === 'string' ? pathFrom(script, given.path) : await firstOf(plane.tags, watched);
  if (given.alarm !== undefined || (alarm !== undefined && path === undefined)) {
    return {
      alarm,
      transition: 'Raised',
      active: true,
      severity: 500,
      message: 'a trial',
      ...given,
      kind: 'alarm',
      time,
    };
  }
  if (path === undefined) return every ? { kind: 'timer', time } : { kind: 'call', time, caller: principal.name };
  const [tag, [now]] = await Promise.all([plane.tags.describe(path), plane.tags.read([path])]);
  if (tag === undefined) throw new ManagementError('NOT_FOUND', `there is no tag "${path}"`);
  const encoded = (json: unknown): unknown =>
    forScript(json === undefined ? (now?.value ?? null) : fromJsonValue(json, servedShape(tag)), tag);
  try {
    return { kind: 'change', time, path, value: encoded(given.value), previous: encoded(given.previous) };
  } catch (error) {
    throw new ManagementError('BAD_REQUEST', `bad trigger: ${messageOf(error)}`);
  }
}

export async function tryScript(
  call: Call<PlantPart | 'context' | 'bus' | 'tags'>,
  request: TrialRequest,
): Promise<TrialReport> {
  const { plane, signal } = call;
  const surroundings = await surroundingsOf(plane, request.draft);
  const given = scriptOf(surroundings, request);
  const [problem] = await surroundings.check(given.code, given.name);
  if (problem)
    return { outcome: 'refused', error: problem.message, line: problem.line, column: problem.column, steps: [] };
  const script = { ...given, timeout: Math.min(given.timeout, longestTrialMs) };
  const trigger = await triggerOf(call, script, request.trigger);
  const { runTrial } = await import('../script-trial.ts');
  const { parameters, answers } = request;
  const trial = { script, call: { trigger, parameters, signed: true, callers: [] }, answers, signal };
  return trials.pass(signal, () =>
    runTrial({ ...trial, automation: surroundings.automation, tags: plane.tags, bus: plane.bus }),
  );
}
