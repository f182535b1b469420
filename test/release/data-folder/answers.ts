// What a gateway says of its stored records. A fixture keeps the questions with the answers that its release gave.
import assert from 'node:assert/strict';
import { waitFor } from '../../support/wait.ts';
import type { Up } from '../tree.ts';
import { untilRecorded } from './fill.ts';

/** These change with each start, or with the date. */
const passing = {
  ListAlarms: ['id', 'time', 'receivedAt', 'transition', 'quality', 'value', 'evaluating'],
  ListCertificates: ['detail'],
};

/** The questions end at `to`, so that no answer holds what a later start adds. */
function questionsUntil(to: string): [command: string, payload?: object][] {
  const page = { to, limit: 1000 };
  const paths = ['press/hydraulics/setpoint', 'tank/level', 'tank/info/name'];
  return [
    ['ListGenerations'],
    ['ListRollouts'],
    ...[1, 2, 3, 4].map((generation) => ['ExportGeneration', { generation }]),
    ['ListDeviceTags', { device: 'press', generation: 1 }],
    ['ListDevices'],
    ['ListDrafts'],
    ['GetDraft', { draft: 'night' }],
    ['ListExternalIds'],
    ['ListUsers'],
    ['ListApiKeys'],
    ['ListRoleMappings'],
    ['GetDirectory'],
    ['ListCertificates'],
    ['QueryAudit', page],
    ['QueryEvents', page],
    ['QueryAlarms', page],
    ['QueryScriptLog', page],
    ['ListAlarms'],
    ['ListAlarms', { show: 'disabled' }],
    ['ListParkedMessages'],
    ...paths.map((path) => ['ReadHistory', { path, from: '2000-01-01T00:00:00Z', to }]),
  ];
}

/** The historian reads in order, so with a sample of this run it has all that the folder held. */
export async function untilCaughtUp(up: Up, writtenAt: string): Promise<void> {
  await untilRecorded(up, 'tank/level', 9.5, writtenAt);
  await waitFor('alarms to be evaluated', async () => (await up.manage('ListAlarms')).evaluating);
  await waitFor('the scripts', () => up.manage('ListQueues'));
}

export async function recordAnswers({ manage }: Up, to: string) {
  const answers = [];
  for (const [command, payload = {}] of questionsUntil(to)) {
    const whole = await manage(command, payload);
    const text = JSON.stringify(whole, (key, value) => (passing[command]?.includes(key) ? undefined : value));
    const answer = JSON.parse(text);
    const rows = Array.isArray(answer) ? answer : (answer.entries ?? answer.samples ?? answer.alarms);
    assert.notEqual(rows?.length, 0, `${command} has no rows, so its answer would prove nothing`);
    answers.push({ command, payload, answer });
  }
  return answers;
}

/** `actual` less the keys that `recorded` lacks: an answer may gain keys, but a list neither gains nor loses a row. */
export function withKeysOf(recorded, actual) {
  if (!recorded || !actual || typeof recorded !== 'object' || typeof actual !== 'object') return actual;
  if (Array.isArray(actual)) return actual.map((row, index) => withKeysOf(recorded[index], row));
  return Object.fromEntries(Object.keys(recorded).map((key) => [key, withKeysOf(recorded[key], actual[key])]));
}

/** Each node of the plant, as its browse path and its NodeId with the namespace's index. */
export async function browseNodes({ ua }: Up): Promise<string[]> {
  const { code, stdout, stderr } = await ua(['browse', '--depth', '8', '--json']);
  assert.equal(code, 0, stderr);
  const rows = JSON.parse(stdout).filter(({ path, node }) => !/^ns=[01];/.test(node) && !path.startsWith('Server/'));
  return rows.map(({ path, class: kind, node }) => `${path} ${kind} ${node}`);
}
