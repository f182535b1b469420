// `npm run soak -- [--minutes N] [--seed N]`. docs/chaos.md has the method.
import { setTimeout as sleep } from 'node:timers/promises';
import { createManagementClient } from '../../../libs/data/management/client.ts';
import { adminKey } from '../../support/control-plane.ts';
import { startNats } from '../../support/nats.ts';
import { startPod } from '../../support/pod.ts';
import { cpuSecondsOf } from '../../support/processes.ts';
import { now } from '../history.ts';
import { endWithin, readOptions } from '../options.ts';
import { seeded } from '../schedule.ts';
import { censusOf, socketsOf } from './census.ts';
import { browseFolder, startLoad } from './load.ts';
import { startPlant } from './plant.ts';
import { judgeTrend } from './trend.ts';

const { minutes, seed } = readOptions({ minutes: 30, seed: 1 });
const runMs = minutes * 60_000;
endWithin(1.5 * runMs + 15 * 60_000);

/** For 30 minutes, and in proportion for any other length. */
const goals = { opcUaCycles: Math.ceil((5000 * minutes) / 30), exceptions: Math.ceil((100_000 * minutes) / 30) };
const allowedGrowth = { dataMb: 1, codeMb: 4, sockets: 4, timers: 20 };
const sampleCount = 16;
const [smallFolder, bigFolder] = [25_000, 100_000];

const names = ['exceptions', 'opcUaCycles', 'grpcCycles', 'commands', 'writes', 'values', 'linkFaults', 'failures'];
const counts = Object.fromEntries(names.map((name) => [name, 0]));
const verdicts: boolean[] = [];
function judge(passed: boolean, text: string) {
  verdicts.push(passed);
  console.log(`${passed ? 'ok    ' : 'FAILED'} ${text}`);
}

const plant = await startPlant(counts);
const nats = await startNats();
const env = { NODE_OPTIONS: `--import ${new URL('../probe.ts', import.meta.url)}` };
const [control, facade, driver] = await Promise.all([
  startPod(nats.url, 'control-plane', [], { ...env, TAGBRIDGE_BOOTSTRAP_API_KEY: adminKey }),
  startPod(nats.url, 'facade', ['--opcua-port=0'], env),
  startPod(nats.url, 'driver', ['--group=line', '--grpc-port=0'], env),
]);
const { send: manage } = createManagementClient({ url: control.url, apiKey: adminKey });

/** Gives the facade's CPU time for each tag, in µs, until it has served the whole folder. */
async function serveFolder(size: number) {
  const before = cpuSecondsOf(facade.child.pid);
  await facade.applied((await manage('ApplyPlant', { text: plant.text(size), force: true, wait: true })).generation);
  const { tags, pages } = await browseFolder(facade.opcuaUrl);
  const eachUs = (1e6 * (cpuSecondsOf(facade.child.pid) - before)) / size;
  judge(tags === size && pages > 1, `a folder of ${size} tags gave ${tags} in ${pages} pages`);
  return Math.round(eachUs);
}
const [smallUs, bigUs] = [await serveFolder(smallFolder), await serveFolder(bigFolder)];
judge(bigUs <= 2 * smallUs, `facade CPU to apply and browse: ${smallUs} µs a tag in the first, ${bigUs} in the second`);

counts.exceptions = 0;
startLoad({ facade, driver, control: { manage }, ...plant }, counts, seeded(seed), runMs / goals.opcUaCycles);
const startedAt = now();
const samples = [];
const behind = () => Object.entries(goals).some(([name, goal]) => counts[name] < goal);
// A busy machine gets up to half as long again to reach the goals.
while (samples.length < sampleCount || (behind() && now() < startedAt + 1.5 * runMs)) {
  await sleep(Math.max(0, startedAt + ((samples.length + 1) * runMs) / sampleCount - now()));
  const sample = { nats: { sockets: socketsOf(nats.server.child.pid) } };
  for (const [name, pod] of Object.entries({ control, facade, driver })) sample[name] = await censusOf(pod);
  samples.push(sample);
  const rounded = JSON.stringify(sample, (_key, value) => (typeof value === 'number' ? +value.toFixed(1) : value));
  console.log(`${((now() - startedAt) / 60_000).toFixed(1)} min ${rounded}`);
}

console.log(JSON.stringify(counts));
for (const [name, goal] of Object.entries(goals)) judge(counts[name] >= goal, `${name}: ${counts[name]} of ${goal}`);
judge(counts.values > 0 && counts.failures === 0, `${counts.values} Good values, ${counts.failures} failed calls`);
for (const [name, figures] of Object.entries(samples[0])) {
  for (const figure of Object.keys(figures)) {
    const series = samples.map((sample) => sample[name][figure]);
    const { early, late, flat } = judgeTrend(series, allowedGrowth[figure]);
    judge(flat, `${name} ${figure}: ${+early.toFixed(1)} early, ${+late.toFixed(1)} late`);
  }
}
console.log(verdicts.every(Boolean) ? 'PASSED' : 'FAILED');
await nats.stop();
process.exit(verdicts.every(Boolean) ? 0 : 1);
