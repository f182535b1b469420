import { setTimeout as sleep } from 'node:timers/promises';
import { within } from '../../libs/core/helpers/within.ts';
import { type Connection, openGrpc, openOpcUa } from './connections.ts';
import { type History, now } from './history.ts';
import { devices, paths, uniqueValue } from './plant.ts';

/** Subscribes to every tag, and writes and reads each device about once a second, until something fails. */
async function use(connection: Connection, client: string, history: History, random: () => number) {
  const standing = new Map();
  let open = true;

  function show(path: string, value: number | undefined) {
    if (!open) return;
    if (standing.has(path)) standing.get(path).to = now();
    standing.delete(path);
    if (value === undefined) return;
    standing.set(path, { client, path, value, from: now(), to: Infinity });
    history.shown.push(standing.get(path));
  }

  async function write(path: string) {
    const values = Array.from({ length: random() < 0.7 ? 1 : 3 }, uniqueValue);
    const call = { client, path, values, statuses: values.map(() => 'NoAnswer'), from: now(), to: Infinity };
    history.writes.push(call);
    call.statuses = await connection.write(path, values);
    call.to = now();
  }

  async function read(path: string) {
    const from = now();
    const value = await connection.read(path);
    if (value !== undefined) history.reads.push({ client, path, value, from, to: now() });
  }

  async function work(device: string) {
    while (open) {
      await (random() < 0.7 ? write(`${device}/setpoint`) : read(`${device}/${random() < 0.5 ? 'clock' : 'setpoint'}`));
      await sleep(200 + 1000 * random());
    }
  }

  try {
    await Promise.race([connection.subscribe(paths, show), ...devices.map(work)]);
  } finally {
    for (const path of paths) show(path, undefined);
    open = false;
    await connection.close();
  }
}

/** One client of one pod, which connects again whenever it has to. */
export async function runClient(name: string, pod, history: History, random: () => number) {
  const open = name.startsWith('facade') ? openOpcUa : openGrpc;
  for (; ; await sleep(500)) {
    if (pod.ports === undefined) continue;
    await within(AbortSignal.timeout(30_000), open(pod.ports.data))
      .then((connection) => use(connection, name, history, random))
      .catch(() => {});
  }
}
