// Has a release write a data folder, and keeps it in fixtures/data/ with what that release answers on opening it.
//
// Nothing in the folder may expire, or the test would check less with each month. A NATS with age limits drops old messages as
// it starts, so those of the logs are lifted here, through NATS's own API.
// The plant keeps history for 100 years, the trusted certificate lasts as long, and the shelving has no
// end. The server's certificate does expire, but a facade only warns of that.
//
// The keys and passwords in a fixture were made for it, and guard nothing.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, globSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePorts } from '../../support/ports.ts';
import { plantAt } from '../plant.ts';
import { readJson, spawnTagbridge, startUp, type Up } from '../tree.ts';
import { browseNodes, recordAnswers, untilCaughtUp } from './answers.ts';
import { apply, fillAccess, fillAlarms, fillAutomation, untilRecorded } from './fill.ts';
import { withStreams } from './streams.ts';

export const dataFixtures = join(import.meta.dirname, '..', 'fixtures', 'data');

async function whileUp<T>(tree: string, scratch: string, args: string[], use: (up: Up) => Promise<T>): Promise<T> {
  const up = await startUp(tree, scratch, args);
  return use(up).finally(up.stop);
}

/** Three generations, of which the last no longer polls the press. */
async function runFirst(tree: string, scratch: string, ports) {
  const first = plantAt({ level: 1, polled: true, ...ports });
  // A namespace that leaves keeps its index, so the later ones have theirs only if the stored table is read.
  const spare = { protocol: 'computed', devices: { old: { tags: { one: { expression: '1' } } } } };
  writeFileSync(join(scratch, 'plant.json'), JSON.stringify({ ...first, groups: { annex: spare, ...first.groups } }));
  const simulator = spawnTagbridge(tree, ['simulate', 'plant.json'], { cwd: scratch });
  await simulator.waitForOutput(/simulators ready/);
  return whileUp(tree, scratch, ['plant.json'], async (up) => {
    const logins = await fillAccess(up, ports.mesPort);
    const path = 'press/hydraulics/setpoint';
    await up.manage('WriteTags', { writes: [{ path, value: 140 }] });
    await Promise.all([untilRecorded(up, path, 140), untilRecorded(up, 'tank/level', 1)]);
    await apply(up, plantAt({ level: 9, polled: true, ...ports }), 'fill the tank');
    await untilRecorded(up, 'tank/level', 9);
    await apply(up, plantAt({ level: 9, ...ports }), 'stop the press');
    await fillAlarms(up);
    await up.manage('CreateDraft', { draft: 'night', text: JSON.stringify(plantAt({ level: 2, ...ports })) });
    return { ...logins, adminKey: up.apiKey, count: await fillAutomation(up) };
  }).finally(() => simulator.stop());
}

/**
 * Leaves the first run's samples in SQLite alone, and a second run's in the stream alone, as after a historian was
 * killed. Otherwise either store could hide the loss of the other.
 */
async function runSecond(tree: string, scratch: string, ports): Promise<void> {
  const [history, kept] = [join(scratch, 'data', 'history'), join(scratch, 'history')];
  cpSync(history, kept, { recursive: true });
  const { last_seq } = await withStreams(tree, scratch, (streams) => named(streams, 'LOG_history').state);
  await whileUp(tree, scratch, [], async (up) => {
    await apply(up, plantAt({ level: 9.5, ...ports }), 'top up');
    await untilRecorded(up, 'tank/level', 9.5);
  });
  rmSync(history, { recursive: true });
  cpSync(kept, history, { recursive: true });
  // The last two batches stay, since the historian may have stopped before the drivers.
  await withStreams(tree, scratch, (_, manager) => manager.streams.purge('LOG_history', { seq: last_seq - 1 }));
}

const named = (streams, name: string) => streams.find(({ config }) => config.name === name);

/** Gives each stream's last sequence number. */
function liftAgeLimits(tree: string, scratch: string) {
  return withStreams(tree, scratch, async (streams, manager) => {
    for (const { config, state } of streams) {
      assert.ok(state.messages > 0, `${config.name} is empty: have fill.ts put something into it`);
      if (config.max_age > 0) await manager.streams.update(config.name, { max_age: 0 });
    }
    return Object.fromEntries(streams.map(({ config, state }) => [config.name, state.last_seq]));
  });
}

function pack(tree: string, scratch: string): Buffer {
  // It names the folder by its whole path, and each start writes it anew.
  rmSync(join(scratch, 'data', 'nats.conf'));
  for (const entry of globSync('data/**', { cwd: scratch, withFileTypes: true })) {
    const bytes = entry.isFile() ? readFileSync(join(entry.parentPath, entry.name)) : Buffer.alloc(0);
    assert.ok(!bytes.includes(scratch) && !bytes.includes(tree), `${entry.name} holds a path of this machine`);
  }
  return execFileSync('tar', ['-cz', '--owner=0', '--group=0', '--numeric-owner', 'data'], { cwd: scratch });
}

/** Says what it did. */
export async function writeDataFolder(tree: string): Promise<string> {
  const { version } = readJson(tree, 'package.json');
  const archive = join(dataFixtures, `${version}.tar.gz`);
  if (existsSync(archive)) return `kept the data folder of ${version}: a new one needs a new version`;
  const scratch = mkdtempSync(join(tmpdir(), 'tagbridge-release-'));
  const mes = createServer((_, response) => response.writeHead(422).end()).listen(0, '127.0.0.1');
  try {
    await once(mes, 'listening');
    const ports = { pressPort: (await freePorts(1))[0], mesPort: mes.address().port };
    const made = await runFirst(tree, scratch, ports);
    await runSecond(tree, scratch, ports);
    const sequences = await liftAgeLimits(tree, scratch);
    const [packed, writtenAt] = [pack(tree, scratch), new Date().toISOString()];
    const said = await whileUp(tree, scratch, [], async (up) => {
      await untilCaughtUp(up, writtenAt);
      return { nodes: await browseNodes(up), answers: await recordAnswers(up, writtenAt) };
    });
    mkdirSync(dataFixtures, { recursive: true });
    writeFileSync(
      join(dataFixtures, `${version}.json`),
      `${JSON.stringify({ writtenAt, ...made, sequences, ...said }, null, 1)}\n`,
    );
    writeFileSync(archive, packed);
    return `recorded the data folder of ${version}`;
  } finally {
    mes.close();
    rmSync(scratch, { recursive: true, force: true });
  }
}
