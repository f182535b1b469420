// Takes the audit spools of a folder to NATS, those of services that no longer run too. Only the control plane may
// read the log, and so only it can tell what is there already once NATS has forgotten a message's id.
import { rmSync } from 'node:fs';
import { open, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Bus } from '../../platform/bus/types.ts';
import type { AuditBatch } from './batch.ts';
import { drainSpool, isDrained } from './drain-spool.ts';
import { auditLog } from './stores.ts';

export interface SpooledBatch {
  readonly batch: AuditBatch;
  /** If the log has the batch already, then after this sequence. */
  readonly after: number;
}

/** How far back the log is searched. Little is stored between an attempt that got no answer and the next. */
const mostSearched = 100_000;
const suffix = '.audit';

/** Its name within the data folder. */
export const spoolFolder = 'audit-spool';

export const spoolPath = (folder: string, instance: string): string => join(folder, instance + suffix);

async function spoolingInstances(folder: string): Promise<string[]> {
  const names = await readdir(folder).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') return [];
    throw error;
  });
  return names.filter((name) => name.endsWith(suffix)).map((name) => name.slice(0, -suffix.length));
}

/** Stores each waiting batch once. It rejects if any spool is held up, after it has tried them all. */
export async function forwardSpools(bus: Bus, folder: string): Promise<void> {
  const failures: unknown[] = [];
  for (const instance of await spoolingInstances(folder)) {
    await drainSpool(spoolPath(folder, instance), storeOnce(bus)).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ENOENT') failures.push(error);
    });
  }
  if (failures.length > 0) throw failures[0];
}

/** Gives back the space of services that have gone for good. One that could start meanwhile must count as running. */
export async function removeIdleSpools(folder: string, isRunning: (instance: string) => boolean): Promise<void> {
  for (const instance of await spoolingInstances(folder)) {
    if (isRunning(instance)) continue;
    const file = await open(spoolPath(folder, instance));
    const drained = await isDrained(file).finally(() => file.close());
    if (drained && !isRunning(instance)) rmSync(spoolPath(folder, instance));
  }
}

function storeOnce(bus: Bus): (items: readonly SpooledBatch[]) => Promise<number> {
  const log = bus.log<AuditBatch>(auditLog);
  let stored: Map<string | undefined, number> | undefined;

  async function search(after: number): Promise<Map<string | undefined, number>> {
    const { last } = await log.bounds();
    // A log that was made anew counts from 1 again.
    const sequence = Math.max(after > last ? 0 : after, last - mostSearched) + 1;
    const found = new Map<string | undefined, number>();
    if (sequence <= last) for await (const entry of log.read({ sequence })) found.set(entry.value.id, entry.sequence);
    return found;
  }

  return async (items) => {
    // No later item has an earlier `after`. One that gets into the log after the search is caught by NATS, by its id.
    stored ??= await search(items[0]?.after ?? 0);
    const known = stored;
    const sequences = items.map(({ batch }) => known.get(batch.id) ?? log.append(batch, batch.id));
    return Math.max(...(await Promise.all(sequences)));
  };
}
