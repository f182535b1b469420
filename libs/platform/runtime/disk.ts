// How much room a disk has, and what gives way as it fills: history first, then the logs, and control state last.
import { statfs } from 'node:fs/promises';
import { z } from 'zod';
import { addGauge } from './metrics.ts';
import type { ServiceContext } from './service.ts';

export const mebibyte = 2 ** 20;
const measureMs = 1000;

export interface Disk {
  readonly sizeBytes: number;
  readonly freeBytes: number;
}

export type DiskState = 'fine' | 'low' | 'short' | 'full';

export async function measureDisk(path: string): Promise<Disk> {
  const { blocks, bavail, bsize } = await statfs(path);
  return { sizeBytes: blocks * bsize, freeBytes: bavail * bsize };
}

/** What history leaves free. The warning comes at twice this, and the logs pause at half of it. */
export function reserveOf({ sizeBytes }: Pick<Disk, 'sizeBytes'>): number {
  return Math.floor(Math.min(sizeBytes / 8, 256 * mebibyte));
}

/** What the logs in NATS may take of the room that a gateway has. */
export function logShareOf(roomBytes: number): number {
  return Math.max(roomBytes / 4, 32 * mebibyte);
}

export function stateOf(disk: Disk): DiskState {
  if (disk.freeBytes < mebibyte / 2) return 'full';
  if (disk.freeBytes < reserveOf(disk) / 2) return 'short';
  return disk.freeBytes < 2 * reserveOf(disk) ? 'low' : 'fine';
}

export const megabytes = (bytes: number): string => `${Math.round(bytes / 1e6)} MB`;

/** It names the threshold and not the figure, so that all who watch one disk say the same. */
export function describeDisk(name: string, disk: Disk): string | undefined {
  const under = (reserves: number): string => `${name} has under ${megabytes(reserves * reserveOf(disk))} free`;
  return {
    fine: undefined,
    low: `${under(2)}: free some space, or history and logs will stop`,
    short: `${under(0.5)}, so history, events and script logs are not stored: free some space`,
    full: `${name} is full, so history, logs, audit records and changes to the plant are not stored: free some space`,
  }[stateOf(disk)];
}

/** Measures until the service stops, and gives the latest figures. A disk that stops answering keeps its last ones. */
export async function followDisk({ signal }: Pick<ServiceContext, 'signal'>, path: string): Promise<() => Disk> {
  let disk = await measureDisk(path);
  const timer = setTimeout(async () => {
    disk = await measureDisk(path).catch(() => disk);
    if (!signal.aborted) timer.refresh();
  }, measureMs).unref();
  return () => disk;
}

/** Has a service warn of a disk, and report it in its status and metrics. */
export function reportDisk(context: ServiceContext, name: string, disk: () => Disk): void {
  context.addWarning('disk', () => describeDisk(name, disk()));
  context.addStatus('disk', () => ({ ...disk(), state: stateOf(disk()) }));
  addGauge(
    context.metrics,
    'tagbridge_disk_size_bytes',
    'The size of the disk that NATS stores on.',
    () => disk().sizeBytes,
  );
  addGauge(context.metrics, 'tagbridge_disk_free_bytes', 'What is free of that disk.', () => disk().freeBytes);
}

/** A setting in bytes, which may also be written as the plant file and Kubernetes write sizes. */
export const bytesSetting = z.preprocess(
  (given) => {
    const [, amount, prefix = '', binary] = /^([\d.]+) ?([KMGTP])(i?)B?$/i.exec(String(given)) ?? [];
    const power = 'KMGTP'.indexOf(prefix.toUpperCase()) + 1;
    return amount === undefined ? given : Math.round(Number(amount) * (binary ? 1024 : 1000) ** power);
  },
  z.coerce.number({ error: 'use a number of bytes, or a size such as 500MB or 8Gi' }).int().min(0),
);
