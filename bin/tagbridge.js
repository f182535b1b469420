#!/usr/bin/env node
// This file runs on Node 20. The rest of Tagbridge needs Node 24, so on an older host it hands over to the Node
// that npm installed with the package.
import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import module from 'node:module';
import { Socket } from 'node:net';
import { constants } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const requiredMajor = 24;
const lifelineVariable = 'TAGBRIDGE_LAUNCHER_FD';

function fail(message) {
  process.stderr.write(`tagbridge: ${message}\n`);
  process.exit(1);
}

function findBundledNode() {
  const name = `node-${process.platform}-${process.arch}`;
  try {
    return join(dirname(module.createRequire(import.meta.url).resolve(`${name}/package.json`)), 'bin', 'node');
  } catch {
    return undefined;
  }
}

function handOver() {
  const node = process.env[lifelineVariable] ? undefined : findBundledNode();
  if (!node) fail(`Node ${requiredMajor} or later is needed, and this is Node ${process.versions.node}`);
  const child = spawn(node, [...process.execArgv, fileURLToPath(import.meta.url), ...process.argv.slice(2)], {
    stdio: ['inherit', 'inherit', 'inherit', 'pipe'],
    env: { ...process.env, [lifelineVariable]: '3' },
  });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => child.kill(signal));
  child.on('error', (error) => fail(`cannot run ${node}: ${error.message}`));
  child.on('exit', (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
}

/** The launcher holds the other end of this pipe, so it closes however the launcher dies. */
function followLauncher() {
  const fd = process.env[lifelineVariable];
  if (!fd) return;
  delete process.env[lifelineVariable];
  const lifeline = new Socket({ fd: Number(fd), writable: false });
  lifeline.on('error', () => {});
  lifeline.on('close', () => process.kill(process.pid, 'SIGTERM'));
  lifeline.resume().unref();
}

if (Number.parseInt(process.versions.node, 10) < requiredMajor) {
  handOver();
} else {
  followLauncher();
  await import('./fast-loading.js').catch((error) => fail(error.message));
  // A long-running service may never exit in order, which is when Node would write the cache by itself.
  setTimeout(module.flushCompileCache, 15_000).unref();
  // A checkout runs its sources, so that a stale dist/ cannot hide an edit. The package ships dist/ alone.
  const source = new URL('../services/cli/main.ts', import.meta.url);
  const { main } = await import(existsSync(source) ? source.href : '../dist/services/cli/main.js');
  await main(process.argv);
}
