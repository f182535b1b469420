// `npm run chaos -- [--seed N] [--minutes N] [--broken] [--beside PATH]`. docs/chaos.md has the method.
import { randomInt } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { waitFor } from '../support/wait.ts';
import { bugs } from './bugs.ts';
import { check } from './check/index.ts';
import { checkGenerations, missingSinceCalm } from './check/recovery.ts';
import { runClient } from './clients.ts';
import { deploy } from './deployment.ts';
import { inflict } from './faults.ts';
import { newHistory, now, watchStalls } from './history.ts';
import { createAdministrator } from './management.ts';
import { endWithin, readOptions } from './options.ts';
import { devices, startPlant, timing } from './plant.ts';
import { listViolations, summarize } from './report.ts';
import { linkFaults, planFaults, seeded } from './schedule.ts';

/** These only end a run that has failed. They are no speed targets. */
const startMs = 300_000;
const recoveryMs = 180_000;
const huntMs = 180_000;

const { seed, minutes, broken, beside } = readOptions({ seed: randomInt(1e9), minutes: 1, broken: false, beside: '' });
endWithin(minutes * 60_000 + 2 * startMs + recoveryMs + huntMs);

const launchedAt = now();
const stamp = (at: number) => `${((at - launchedAt) / 1000).toFixed(1).padStart(6)} s`;
const say = (text: string) => console.log(`${stamp(now())}  ${text}`);
const folder = mkdtempSync(join(tmpdir(), 'tagbridge-chaos-'));
say(
  `seed ${seed}, ${broken ? 'the broken build' : `${minutes} min`}, logs in ${folder}, at ${new Date().toISOString()}`,
);

const history = newHistory({ devices, clients: ['facade-0', 'facade-1', 'driver-0', 'driver-1'], ...timing });
const noteStall = watchStalls((stall) => history.stalls.push({ process: 'checker', ...stall }));
const world = { ...(await startPlant(history)), ...(await deploy(history, folder, broken, beside)) };
const administrator = createAdministrator(world, history);

/** The history up to this moment. What is still shown as Good counts until now. */
function soFar() {
  noteStall();
  const at = now();
  const close = (spans) => spans.map((span) => ({ ...span, to: Math.min(span.to, at) }));
  const { shown, faults, writes } = history;
  const copy = structuredClone({ ...history, shown: close(shown), faults: close(faults), writes: close(writes) });
  // A pod reports a stall only when it is over, so these may still grow.
  return { ...copy, stalls: history.stalls };
}

async function publishUntilCalm() {
  const random = seeded(seed + 100);
  while (history.calmAt === undefined) {
    await administrator.publish().catch(() => {});
    await sleep(3000 + 6000 * random());
  }
}

/** Publishes until a generation of its own is the newest and has not failed, and waits for all to come back. */
async function recover() {
  for (const deadline = now() + recoveryMs; now() < deadline; await sleep(500)) {
    const last = history.published.at(-1);
    const newest = history.end?.generations.at(-1);
    const failed = newest?.generation === last.generation && newest.state === 'RolledBack';
    const outdated = last.at < history.calmAt || newest?.generation > last.generation || failed;
    if (outdated && !broken) await administrator.publish().catch(() => {});
    history.end = await administrator.takeStock().catch(() => history.end);
    if (broken ? history.end : [...missingSinceCalm(history), ...checkGenerations(history)].length === 0) return;
  }
}

const planted = [...new Set(bugs.map(({ property }) => property))];
const uncaught = (violations) => planted.filter((name) => !violations.some(({ property }) => property === name));
/** A lost generation shows only when stock is taken, after the faults. */
const allCaught = () =>
  history.published.length > 1 && uncaught(check(soFar())).every((name) => name === 'generation lost');

await waitFor('every pod to start', () => Object.values(world.pods).every(({ ports }) => ports), startMs);
await waitFor('the first generation', administrator.publish, startMs);
for (const [at, name] of history.plant.clients.entries()) {
  void runClient(name, world.pods[name], history, seeded(seed + 1 + at));
}
const served = (name) => history.shown.some(({ client }) => client === name);
await waitFor('every client to get a value', () => history.plant.clients.every(served), startMs);

const startedAt = now();
void publishUntilCalm();
if (broken) await inflict(planFaults(seed, huntMs, linkFaults), world, history, say, allCaught);
else await inflict(planFaults(seed, minutes * 60_000), world, history, say);
history.calmAt = now();
say('the last fault is over');
await recover();
const endedAt = now();

const final = soFar();
await sleep(1000);
const violations = check(final);
for (const line of summarize(final, startedAt, endedAt)) console.log(line);
for (const line of listViolations(violations, stamp, broken ? 1 : 10)) console.log(line);

const passed = (broken ? uncaught(violations) : violations).length === 0;
if (!passed) {
  writeFileSync(join(folder, 'history.json'), JSON.stringify({ launchedAt, ...final }));
  const why = broken ? `the checker missed ${uncaught(violations).join(', ')}` : `${violations.length} violations`;
  console.log(`FAILED with seed ${seed}: ${why}. The history and each pod's log are in ${folder}`);
} else if (broken) console.log(`PASSED: the checker caught all ${planted.length} bugs of the broken build`);
else
  console.log(
    `PASSED: no violation, and full recovery ${stamp(launchedAt + endedAt - history.calmAt).trim()} after the last fault`,
  );

await world.nats.stop();
if (passed) process.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
process.exit(passed ? 0 : 1);
