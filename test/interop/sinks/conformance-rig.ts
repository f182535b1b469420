// One gateway with a sink of each subject, and a plant whose every change is known.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { resolvePlant } from '../../../libs/plant/loader/load.ts';
import { protocols } from '../../../services/cli/protocols.ts';
import { startModbusSimulator } from '../../../services/driver-modbus/simulator/index.ts';
import { startFaultProxy } from '../../support/fault-proxy.ts';
import { startGateway } from '../../support/gateway.ts';
import { descendantsOf } from '../../support/processes.ts';
import { waitFor } from '../../support/wait.ts';
import type { Subject, Target } from './subject.ts';

const host = '127.0.0.1';
const plantName = 'conformance';
/** Only a failed test waits this long. */
export const patienceMs = 180_000;

export interface Edition {
  /** Adds the tag `press/extra`. */
  readonly extra?: boolean;
  readonly wrongLogin?: boolean;
  /** Adds a second sink of each subject, which sends to this port. */
  readonly twinPort?: number;
}

type Running = Subject & { readonly target: Target };

function plantOf(port: number, running: readonly Running[], { extra, wrongLogin, twinPort }: Edition) {
  const int = (at: number, keys = {}) => ({ address: `holding:${at}`, type: 'int32', access: 'Operate', ...keys });
  const tags = { count: int(0), 'zone/heat': int(2), steady: int(4), private: int(6) };
  const device = { host, port, scan: '100ms', timeout: '20s', history: true };
  const devices = {
    press: { ...device, unitId: 1, tags: { ...tags, ...(extra && { extra: int(8) }) } },
    oven: { ...device, unitId: 2, tags: { ...tags, steady: int(4, { alarms: { odd: { equals: 7 } } }) } },
  };
  const [sinks, databases] = [{}, {}];
  function add(name: string, keys: ReturnType<Target['keys']>) {
    const selected = ['*/count', '*/zone/**', '*/steady', ...(extra ? ['press/extra'] : [])];
    sinks[name] = { ...keys.sink, tags: selected, alarms: true, timeout: '3s' };
    Object.assign(databases, keys.databases);
  }
  for (const { name, target } of running) {
    add(name, target.keys(name, { wrongLogin }));
    if (twinPort !== undefined) add(`${name}-twin`, target.keys(`${name}-twin`, { port: twinPort }));
  }
  return { plant: plantName, groups: { line: { protocol: 'modbus', devices } }, sinks, databases };
}

export type Rig = Awaited<ReturnType<typeof startRig>>;

export async function startRig(subjects: readonly Subject[], cleanUp: (step: () => unknown) => void) {
  const starts = await Promise.allSettled(
    subjects.map(async (subject) => {
      const target = await subject.start(plantName);
      cleanUp(() => target.close());
      return { ...subject, target };
    }),
  );
  const running = starts.map((start) => (start.status === 'fulfilled' ? start.value : assert.fail(start.reason)));
  const { devices } = resolvePlant(plantOf(1, [], { extra: true }), protocols);
  const plc = await startModbusSimulator({ host, port: 0, devices });
  const plcLink = await startFaultProxy(plc.port);
  cleanUp(() => Promise.all([plcLink.close(), plc.close()]));
  const env = Object.assign({ TAGBRIDGE_HISTORY_RESERVE_BYTES: '0' }, ...running.map(({ target }) => target.env));
  const gateway = await startGateway({ plant: plantOf(plcLink.port, running, {}), env });
  cleanUp(() => gateway.stop());

  /** By device, each value that the driver is known to have seen, in order. No value occurs twice. */
  const written = new Map<string, { path: string; value: number }[]>([
    ['press', []],
    ['oven', []],
  ]);
  let lastValue = 1000;

  /** The driver reads a write back, and so records it whatever the scan does. */
  async function write(path: string, value = ++lastValue) {
    const [{ status, reason }] = await gateway.manage('WriteTags', { writes: [{ path, value }] });
    assert.equal(status, 'Good', reason);
    written.get(path.split('/')[0]).push({ path, value });
  }

  async function round() {
    await Promise.all(
      [...written.keys()].map(async (device) => {
        for (const tag of ['count', 'zone/heat', 'private']) await write(`${device}/${tag}`);
      }),
    );
  }

  const rows = async () => Object.fromEntries((await gateway.manage('ListSinks')).map((row) => [row.sink, row]));

  return {
    gateway,
    running,
    plcLink,
    written,
    write,
    rows,
    /** The tags change before the work, all through it and after it. */
    async whileChanging(work: () => Promise<unknown>) {
      await round();
      let goesOn = true;
      const changing = (async () => {
        while (goesOn) await round().then(() => sleep(100));
      })();
      const working = work().finally(() => {
        goesOn = false;
      });
      await Promise.all([working, changing]);
      await round();
    },
    /** Waits until the row of each subject's sink passes. */
    untilRows: (what: string, passes: (row) => unknown, suffix = '') =>
      waitFor(
        `every sink to ${what}`,
        async () => {
          await sleep(200);
          const all = await rows();
          for (const { name } of running) assert.ok(passes(all[name + suffix]), JSON.stringify(all[name + suffix]));
          return all;
        },
        patienceMs,
      ),
    sinksPid: () => descendantsOf(gateway.up.child.pid).find(({ command }) => / serve sinks\b/.test(command))?.pid,
    apply: (edition: Edition) =>
      gateway.manage('ApplyPlant', { text: JSON.stringify(plantOf(plcLink.port, running, edition)), wait: true }),
  };
}
