// Runs the test files that match the given patterns, and always comes to an end.
import { spawn } from 'node:child_process';
import { globSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fastLoadingFlags } from '../libs/platform/runtime/product.ts';

const testLimitMs = 5 * 60_000;
const runLimitMs = 40 * 60_000;

// `--alone` runs one file at a time, for tests of the times that the gateway promises.
const alone = process.argv.includes('--alone');
const patterns = process.argv.slice(2).filter((argument) => argument !== '--alone');
const files = globSync(patterns).sort();
if (files.length === 0) {
  console.error(`no test file matches ${patterns.join(' ')}`);
  process.exit(1);
}

const flags = [
  '--test-reporter=spec',
  // Tests mostly wait, but many start several processes: half the cores keeps those responsive.
  `--test-concurrency=${alone ? 1 : Math.max(2, Math.floor(availableParallelism() / 2))}`,
  `--test-timeout=${testLimitMs}`,
  // A test that fails half-way may leave a socket open.
  '--test-force-exit',
  `--import=${import.meta.resolve('./finish-output.js')}`,
  ...fastLoadingFlags,
];
const runner = spawn(process.execPath, ['--test', ...flags, ...files], { stdio: 'inherit' });

// The limit of a test does not cover a file that hangs outside its tests, or in a loop.
let timedOut = false;
setTimeout(() => {
  timedOut = true;
  console.error(`the tests have not ended after ${runLimitMs / 60_000} minutes`);
  runner.kill('SIGTERM');
}, runLimitMs).unref();
for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => runner.kill(signal));
runner.on('exit', (code) => process.exit(timedOut ? 1 : (code ?? 1)));
