// Installs the package as a user would, outside the checkout and on a host with Node 20. Needs the npm registry.
// The git URL gives what is committed; the tarball gives the working tree.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { after, before, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { packageRoot } from '../../libs/platform/runtime/product.ts';
import { assertRanBundles, readDigests, traceLoads } from '../support/bundles.ts';
import { subscribe } from '../support/demo-broker.ts';
import { descendantsOf, isRunning } from '../support/processes.ts';
import { waitFor } from '../support/wait.ts';

const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'tagbridge-package-')));
const oldNode = `node-${process.platform}-${process.arch}`;
const hostPath = process.env.PATH.split(delimiter).filter((folder) => !folder.includes('node_modules'));
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(TAGBRIDGE_|NODE_TEST_|npm_(?!config))/.test(name)),
  ),
  PATH: [join(scratch, 'host', 'node_modules', oldNode, 'bin'), ...hostPath].join(delimiter),
};

const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, env, encoding: 'utf8', timeout: 240_000 });

function install(name, spec) {
  const project = join(scratch, name);
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "private": true }');
  run(project, 'npm', 'install', '--no-audit', '--no-fund', '--loglevel=error', '--prefer-offline', spec);
  return project;
}

before(() => {
  install('host', `${oldNode}@20`);
  assert.match(run(scratch, 'node', '--version'), /^v20\./);
});
after(() => rmSync(scratch, { recursive: true, force: true }));

/** The client's types resolve for a user who has only what the package brings. */
function checkClientTypes(project) {
  const code = `
    import { connect } from 'tagbridge/client';
    const client = await connect({ address: '', apiKey: '' });
    // @ts-expect-error: it is a number
    export const text: string = await client.readValue('press/setpoint', 'int32');`;
  writeFileSync(join(project, 'user.mts'), code);
  const tsc = join(packageRoot, 'node_modules', '.bin', 'tsc');
  const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--types', 'node'];
  run(project, process.execPath, tsc, ...flags, 'user.mts');
}

/** Runs the demo, checks it through the installed command and client, and stops it with `signal`. */
async function runDemo(t, project, signal) {
  const tagbridge = join(project, 'node_modules', '.bin', 'tagbridge');
  const args = ['up', '--opcua-port', '0', '--http-port', '0', '--mqtt-port', '0'];
  const trace = join(project, 'loads.txt');
  const traced = { ...env, NODE_OPTIONS: traceLoads(trace) };
  const up = spawn(tagbridge, args, { cwd: project, env: traced, stdio: ['ignore', 'pipe', 'inherit'] });
  t.after(() => up.kill('SIGKILL'));
  let output = '';
  up.stdout.on('data', (text) => {
    output += text;
  });
  await waitFor('the ready line', () => up.exitCode !== null || output.includes('tagbridge ready'), 120_000);
  assert.match(output, /^tagbridge ready/m);

  assert.equal(JSON.parse(run(project, tagbridge, 'read', 'press/setpoint', '--json'))[0].value, 120);
  const [url] = /opc\.tcp:\S+/.exec(output);
  assert.match(run(project, tagbridge, 'ua', 'read', '-u', url, '-S', 'none', '-n', 'ns=2;s=press/job'), /BRACKET/);
  const published = await subscribe(/mqtt:\S+/.exec(output)[0], 'riverside/press/job');
  await waitFor("the demo's sink", () => published.messages.some(({ text }) => text.includes('BRACKET')));
  await published.close();
  const [link] = /(?<=Console )\S+/.exec(output);
  const [, bundle] = /src="([^"]+)"/.exec(await (await fetch(link)).text());
  assert.equal((await fetch(new URL(bundle, link))).status, 200);
  assert.throws(() => run(project, tagbridge, 'no-such-command'), { status: 2 });
  const script = 'import("tagbridge/client").then((client) => console.log(typeof client.connect))';
  assert.equal(run(project, 'node', '--eval', script), 'function\n');
  checkClientTypes(project);

  const installed = join(project, 'node_modules', 'tagbridge');
  assertRanBundles(readFileSync(trace, 'utf8'), installed);
  assert.deepEqual(readDigests(installed), readDigests());

  const processes = descendantsOf(up.pid);
  assert.ok(processes.some(({ command }) => command.includes('nats-server')));
  up.kill(signal);
  const [code] = await once(up, 'exit');
  await waitFor('every process to end', () => !processes.some(({ pid }) => isRunning(pid)));
  return code;
}

test('the tarball runs the demo, and SIGTERM to the launcher stops it in order', async (t) => {
  run(packageRoot, 'npm', 'pack', '--silent', '--pack-destination', scratch);
  const tarball = readdirSync(scratch).find((name) => name.endsWith('.tgz'));
  assert.equal(await runDemo(t, install('tarball', join(scratch, tarball)), 'SIGTERM'), 0);
});

test('a git URL runs the demo, and nothing outlives kill -9 of the launcher', async (t) => {
  await runDemo(t, install('git', `git+${pathToFileURL(packageRoot)}`), 'SIGKILL');
});
