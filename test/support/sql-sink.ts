// The SQL sink with the test as its host.
import assert from 'node:assert/strict';
import pino from 'pino';
import { Refusal } from '../../libs/hosts/sink-host/api.ts';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { sqlDriver } from '../../services/sinks/sql/driver.ts';

export const noon = Date.parse('2026-03-01T12:00:00Z');

export function change(
  path: string,
  value,
  sequence: number,
  { type = 'float64', ...more }: Record<string, unknown> = {},
) {
  const timeMs = noon + sequence;
  return { tag: { path, type }, value, status: 0, timeMs, receivedMs: timeMs, sequence, ...more };
}

/** A scan for each change. */
export const scans = (changes, cause = 'changed') =>
  changes.map((each) => ({ kind: 'scan', device: 'd', cause, changes: [each] }));

export function alarm(id: number, more = {}) {
  const names = { alarm: 'd/hot', device: 'd', namespace: 'n', source: 'd/t', kind: 'limit', message: 'Too hot' };
  const state = { transition: 'Raised', enabled: true, active: true, acked: false, shelving: 'Unshelved', quality: 0 };
  const event = { id: String(id).padStart(32, 'a'), time: noon + id, severity: 700, ...names, ...state, ...more };
  return { kind: 'alarm', event };
}

export function sqlSink(database: object, keys: object, plant = 'riverside') {
  const sinks = { out: { type: 'sql', database: 'db', timeout: '2m', ...keys } };
  const resolved = resolvePlant({ plant, groups: {}, databases: { db: database }, sinks }, protocols);
  const ending = new AbortController();
  const lost: Error[] = [];
  const session = {
    plant,
    sink: resolved.sinks[0],
    databases: resolved.automation.databases,
    log: pino({ enabled: false }),
    signal: ending.signal,
    present: async (device) => device.present,
    lost: (error: Error) => lost.push(error),
  } as never;
  return { lost, ending, connect: () => sqlDriver.connect(session), test: () => sqlDriver.test(session) };
}

/** Sends in halves what is refused, as the host does. Gives the items that are dropped. */
export async function deliver(connection, items): Promise<unknown[]> {
  try {
    await connection.send(items);
    return [];
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (items.length === 1) return items;
    const half = items.length >> 1;
    return [...(await deliver(connection, items.slice(0, half))), ...(await deliver(connection, items.slice(half)))];
  }
}

/** Asserts that the items fail in a way that makes the host keep them all. */
export async function assertKept(connection, items, message: RegExp) {
  for (const item of items) {
    await assert.rejects(connection.send([item]), (error: Error) => {
      assert.match(error.message, message);
      return !(error instanceof Refusal);
    });
  }
}
