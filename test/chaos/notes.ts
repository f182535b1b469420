// How a service's probe speaks to the run: through a file, since `up` keeps its children's output to itself.
import { appendFileSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import type { History, Stall } from './history.ts';

export interface Note {
  name: string;
  stall?: Omit<Stall, 'process'>;
  started?: { pid: number; http: string; opcua?: string; grpc?: string };
}

export function note(content: Note) {
  if (process.env.CHAOS_FOLDER) appendFileSync(join(process.env.CHAOS_FOLDER, 'notes'), `${JSON.stringify(content)}\n`);
}

/** Puts the stalls into the history. Gives the environment in which a service sends notes, and has `imports` loaded. */
export function followNotes(folder: string, history: History, imports: string[], onStart = (_note: Note) => {}) {
  const file = openSync(join(folder, 'notes'), 'a+');
  const buffer = Buffer.alloc(2 ** 16);
  let [position, rest] = [0, ''];
  setInterval(() => {
    const length = readSync(file, buffer, 0, buffer.length, position);
    position += length;
    const lines = (rest + buffer.toString('utf8', 0, length)).split('\n');
    rest = lines.pop();
    for (const each of lines.map((line): Note => JSON.parse(line))) {
      if (each.stall) history.stalls.push({ process: each.name, ...each.stall });
      else onStart(each);
    }
  }, 50);
  const flags = ['./probe.ts', ...imports].map((name) => `--import ${new URL(name, import.meta.url)}`);
  return { CHAOS_FOLDER: folder, NODE_OPTIONS: flags.join(' ') };
}
