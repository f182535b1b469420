import { setTimeout as sleep } from 'node:timers/promises';
import { within } from '../../libs/core/helpers/within.ts';
import { messageOf } from '../../libs/core/values/status.ts';
import { type Connection, openGrpc, openOpcUa } from './connections.ts';
import { type History, now } from './history.ts';
import { pathsOf, uniqueValue } from './plant.ts';

/** Subscribes to every tag, and writes and reads each device about once a second, until something fails. */
async function use(connection: Connection, client: string, history: History, random: () => number) {
  const { devices } = history.plant;
  const paths = pathsOf(devices);
  const standing = new Map();
  let open = true;

  function show(path: string, value: number | undefined, status: string) {
    if (!open) return;
    const at = now();
    if (standing.has(path)) Object.assign(standing.get(path), { to: at }, value === undefined && { endedBy: status });
    standing.delete(path);
    if (value === undefined) return;
    standing.set(path, { client, path, value, from: at, to: Infinity });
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
      await write(`${device}/setpoint`);
      await sleep(100 + 700 * random());
      await read(`${device}/${random() < 0.5 ? 'clock' : 'setpoint'}`);
      await sleep(100 + 700 * random());
    }
  }

  const ending = await Promise.race([connection.subscribe(paths, show), ...devices.map(work)]).catch(messageOf);
  for (const path of paths) show(path, undefined, `the end of its connection (${ending ?? 'no error'})`);
  open = false;
  await connection.close();
}

/** One client of one pod, which connects again whenever it has to. */
export async function runClient(name: string, pod, apiKey: string, history: History, random: () => number) {
  const open = name.startsWith('facade') ? openOpcUa : openGrpc;
  for (; ; await sleep(500)) {
    if (pod.ports === undefined) continue;
    await within(AbortSignal.timeout(30_000), open(pod.ports.data, apiKey))
      .then((connection) => use(connection, name, history, random))
      .catch(() => {});
  }
}
