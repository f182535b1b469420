// `npm run chaos -- [--seed N] [--layout NAME] [--minutes N] [--faults N] [--pace S] [--broken] [--beside PATH]`.
// docs/chaos.md has the method.
import { fork } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { now } from './history.ts';
import { readOptions, refuse } from './options.ts';
import { describeFaults } from './report.ts';

const defaults = { seed: randomInt(1e9), layout: '', minutes: 0, faults: 0, pace: 0, broken: false, beside: '' };
const options = readOptions(defaults);
const { layout, minutes, faults, broken, beside } = options;
const all = ['machine', 'cluster'];
const only = beside ? 'cluster' : broken ? 'machine' : layout;
if (layout && !all.includes(layout)) refuse(`--layout is ${all.join(' or ')}, not "${layout}"`);
if (broken && (beside || minutes || faults)) refuse('--broken takes none of --beside, --minutes and --faults');
if (layout && layout !== only) refuse(`--${beside ? 'beside' : 'broken'} runs on the layout ${only}`);
if (process.getuid() !== 0) refuse('the chaos run needs root, to mount its small disks');

const names = only ? [only] : all;
const pace = options.pace || (faults > 0 ? 0.5 : 1);
const startedAt = now();
const made = [];
let failed = false;
for (const [at, name] of names.entries()) {
  // The cluster has more to strike at once, so it gets through its faults sooner and takes the larger share.
  const left = faults - made.length;
  const count = faults === 0 ? 0 : Math.max(1, at < names.length - 1 ? Math.floor(0.4 * faults) : left);
  const share = { layout: name, minutes: minutes / names.length, faults: count, pace };
  const run = fork(new URL('run.ts', import.meta.url), [JSON.stringify({ ...options, ...share })]);
  run.on('message', (list) => made.push(...list));
  const [code] = await once(run, 'exit');
  failed ||= code !== 0;
}
if (names.length > 1) {
  console.log(`in all, in ${((now() - startedAt) / 60_000).toFixed(1)} minutes: ${describeFaults(made)}`);
  console.log(failed ? `FAILED with seed ${options.seed}` : 'PASSED on both layouts');
}
process.exit(failed ? 1 : 0);
