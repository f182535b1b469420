// The chaos run on one layout, in a process of its own. chaos.ts starts it, and is told how many faults it made.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { check } from './check/index.ts';
import { now } from './history.ts';
import { hunt, huntMs } from './hunt.ts';
import { layouts } from './layouts/index.ts';
import { endWithin } from './options.ts';
import { listViolations, madeFaults, summarize } from './report.ts';
import { planSpells } from './schedule.ts';
import { recoveryMs, startMs, startTrial } from './trial.ts';

const { layout: name, seed, minutes, faults, pace, broken, beside } = JSON.parse(process.argv[2]);
const layout = layouts[name];
endWithin(minutes * 60_000 + faults * (5000 + 2000 * pace) + 2 * startMs + 3 * recoveryMs + huntMs);
process.on('disconnect', () => process.exit(1));

const launchedAt = now();
const stamp = (at: number) => `${((at - launchedAt) / 1000).toFixed(1).padStart(6)} s`;
const say = (text: string) => console.log(`${stamp(now())}  ${text}`);
const folder = mkdtempSync(join(tmpdir(), 'tagbridge-chaos-'));
say(`${name}, seed ${seed}${broken ? ', the broken build' : ''}, logs in ${folder}, at ${new Date().toISOString()}`);

const trial = await startTrial(layout, { seed, folder, beside, say, imports: broken ? ['./broken-build.ts'] : [] });
const { history, world } = trial;

/** An older pod need not outlive these. */
const burdens = ['full disk', 'slow disk', 'wrong clock', 'stalled client', 'huge batch', 'cut off'];
const deck = layout.deck.filter(({ kind }) => !beside || !burdens.includes(kind));

/** One round, or spells until the time or the count is reached. It ends early if the gateway does not recover. */
async function strikeSpells() {
  const endAt = now() + minutes * 60_000;
  const enough = () => (minutes > 0 && now() > endAt) || (faults > 0 && madeFaults(history).length >= faults);
  const isHarsh = ({ kind, target }) =>
    !deck.some((card) => card.sheltered && card.kind === kind && card.targets.includes(target));
  let spells = 0;
  for (const plan of planSpells(seed, deck, 1000 * pace)) {
    if (plan.some(isHarsh)) trial.administrator.reconnect();
    await trial.strike(plan, enough);
    if (!(await trial.recover()) || enough() || (++spells === 2 && minutes + faults === 0)) return;
  }
}

let missed: string[] = [];
const started = await trial.recover(startMs);
if (started && broken) missed = await hunt(trial, { seed, folder, say });
else if (started) await strikeSpells();
if (started && !broken) await trial.readRecords();

const final = await trial.soFar();
const mixed = beside !== '';
const violations = check(final, { mixed });
if (!broken) console.log([...summarize(final, { mixed }), ...listViolations(violations, stamp, 10)].join('\n'));

const passed = started && (broken ? missed : violations).length === 0;
if (passed)
  console.log(`PASSED on ${name}: ${broken ? 'the checker caught every bug of the broken build' : 'no violation'}`);
else {
  writeFileSync(join(folder, 'history.json'), JSON.stringify({ launchedAt, ...final }));
  const why = missed.length > 0 ? `the checker missed ${missed.join(', ')}` : `${violations.length} violations`;
  console.log(`FAILED on ${name} with seed ${seed}: ${why}. The history and the logs are in ${folder}`);
}

await new Promise((resolve) => process.send(madeFaults(final), resolve));
await world.stop();
await world.broker?.close();
for (const clock of Object.values(world.clocks)) clock.close();
for (const { syncs } of Object.values(world.disks)) syncs.close();
await Promise.all(Object.values(world.disks).map(({ disk }) => disk.close()));
if (passed) process.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
process.exit(passed ? 0 : 1);
