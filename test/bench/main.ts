// `npm run bench`: see docs/performance.md.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, tmpdir, totalmem } from 'node:os';
import { basename, join } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';
import { writeReport } from './report/write.ts';
import type { Figure, Scenario } from './support/bench.ts';
import { buildClient } from './support/client.ts';
import { cellsOf, isMissed, publishedResults, readResults, writeResults } from './support/results.ts';
import { cacheFolder, runTool } from './support/tools.ts';

const files = readdirSync(new URL('./scenarios', import.meta.url));
const load = async (file) => ({ name: basename(file, '.ts'), ...(await import(`./scenarios/${file}`)).default });
const all: (Scenario & { name: string })[] = (await Promise.all(files.map(load))).sort((a, b) => a.order - b.order);

function positive(text: string) {
  if (!(Number(text) > 0)) throw new InvalidArgumentError('It must be a number above 0.');
  return Number(text);
}

const command = new Command('npm run bench --')
  .argument('[scenario...]', `default: all of ${all.map(({ name }) => name).join(', ')}`)
  .option('--scale <factor>', 'multiplies the numbers of tags', positive, 1)
  .option('--seconds <seconds>', 'the length of every measurement', positive)
  .option('--minutes <minutes>', 'ends the run after this long', positive, 45)
  .option('--profile', 'writes CPU profiles and prints the costliest functions')
  .option('--report', 'only rewrites the docs from test/bench/results.json')
  .parse();
const { scale, seconds, minutes, profile, report } = command.opts();
const unknown = command.args.find((name) => !all.some((scenario) => scenario.name === name));
if (unknown) command.error(`there is no scenario ${unknown}: use ${all.map(({ name }) => name).join(', ')}`);
const chosen = all.filter(({ name }) => command.args.length === 0 || command.args.includes(name));

// A trial, or a run slowed by the profiler, leaves the published figures alone.
const isTrial = scale !== 1 || seconds !== undefined || profile;
const resultsFile = isTrial ? join(cacheFolder, 'trial.json') : publishedResults;
const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
const machine = `${availableParallelism()} cores of ${cpus()[0].model.trim()}, ${memory}, Node ${process.versions.node}`;

function printFigure(figure: Figure) {
  const [label, value, target, verdict] = cellsOf(figure);
  console.log(`  ${verdict.padEnd(7)}${label}: ${value}${target && `; target ${target}`}`);
}

async function runScenario(name: string, limitSeconds: number) {
  if (limitSeconds < 5) return { figures: [], failure: `not run: the ${minutes} minutes were over` };
  const folder = mkdtempSync(join(tmpdir(), 'tagbridge-bench-'));
  // Under root, PostgreSQL runs as another user, and keeps its files below.
  chmodSync(folder, 0o711);
  const profileFolder = profile && join(cacheFolder, 'profiles', name);
  if (profileFolder) {
    rmSync(profileFolder, { recursive: true, force: true });
    mkdirSync(profileFolder, { recursive: true });
  }
  const order = JSON.stringify({ name, scale, seconds, resultsFile, profileFolder });
  const child = fork(new URL('./run-scenario.ts', import.meta.url), [order], {
    env: { ...process.env, TMPDIR: folder },
  });
  const figures = new Map<string, Figure>();
  let failure: string | undefined = 'its process ended early';
  child.on('message', (message) => {
    if (message.figure) {
      figures.set(message.figure.id, message.figure);
      printFigure(message.figure);
    } else failure = message.failure;
  });
  const timer = setTimeout(() => {
    failure = `stopped after ${Math.round(limitSeconds)} s`;
    child.kill();
  }, limitSeconds * 1000);
  await once(child, 'close');
  clearTimeout(timer);
  rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
  return { figures: [...figures.values()], failure };
}

async function runAll() {
  mkdirSync(cacheFolder, { recursive: true });
  await buildClient();
  // As after `npm ci`, whatever has been edited or installed since.
  for (const tool of ['bundle-packages.ts', 'fill-compile-cache.js']) {
    await runTool(process.execPath, [new URL(`../../tools/${tool}`, import.meta.url).pathname]);
  }
  const unprepared = new Map<string, string>();
  for (const { name, prepare } of chosen) await prepare?.().catch((error) => unprepared.set(name, error.message));

  const results = readResults(resultsFile, scale);
  const endAt = performance.now() + minutes * 60_000;
  for (const { name, order, about, limitSeconds } of chosen) {
    console.log(name);
    const [began, load] = [performance.now(), loadavg()[0]];
    const outcome = unprepared.has(name)
      ? { figures: [], failure: unprepared.get(name) }
      : await runScenario(name, Math.min(limitSeconds + 3 * (seconds ?? 0), (endAt - began) / 1000));
    const tookSeconds = Math.round((performance.now() - began) / 1000);
    const date = new Date().toISOString().slice(0, 10);
    results.scenarios[name] = { order, about, date, machine, load, tookSeconds, ...outcome };
    writeResults(resultsFile, results);
    console.log(outcome.failure ? `  FAILED ${outcome.failure}` : `  took ${tookSeconds} s`);
  }

  const short = chosen.filter(({ name }) => {
    const { failure, figures } = results.scenarios[name];
    return failure || figures.some(isMissed);
  });
  console.log(`Results are in ${resultsFile}.`);
  if (short.length > 0) console.log(`Failed or missed a target: ${short.map(({ name }) => name).join(', ')}.`);
  process.exitCode = short.length > 0 ? 1 : 0;
}

if (!report) await runAll();
if (report || !isTrial) writeReport(readResults(publishedResults));
