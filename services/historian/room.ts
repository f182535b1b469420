import { mkdir, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Retention } from '../../libs/plant/schema/history.ts';
import { followDisk, logShareOf, megabytes, reserveOf, stateOf } from '../../libs/platform/runtime/disk.ts';
import { addGauge } from '../../libs/platform/runtime/metrics.ts';
import type { ServiceContext } from '../../libs/platform/runtime/service.ts';

export const usualReserveBytes = 2 ** 30;
const reviewMs = 5000;

export interface RoomSettings {
  readonly historyReserveBytes: number;
  readonly historyBudgetBytes?: number | undefined;
}

export interface Room {
  /** What the database leaves free on its disk. */
  readonly reserveBytes: number;
  /** Gives the plant's retention to `retain`, with its size cut to the budget, now and whenever the budget grows. */
  fit(retention: Retention | undefined, retain: (retention: Retention | undefined) => void): void;
}

/**
 * The size at which history rolls over, so that on a small disk it goes on recording and never meets its reserve. It
 * leaves more than the warning's two reserves free, and where NATS shares the disk, its logs and one more.
 * `setBytes` is a reserve that the user chose in place of the one that fits the disk.
 */
export function budgetOf(roomBytes: number, reserveBytes: number, isShared: boolean, setBytes = 0): number {
  const free = 2 * Math.max(reserveBytes, setBytes) + reserveBytes;
  const others = free + (isShared ? Math.min(logShareOf(roomBytes), 2 ** 31) + reserveBytes : 0);
  return Math.floor(Math.max(roomBytes - others, roomBytes / 8, 1e6));
}

/** Follows the disk of the database. The budget never falls, so a program that fills the disk deletes no history. */
export async function followRoom(context: ServiceContext<RoomSettings>, file: string): Promise<Room> {
  const { historyReserveBytes, historyBudgetBytes, dataFolder } = context.settings;
  // A folder that cannot be made is the store's to report, and to try again.
  await mkdir(dirname(file), { recursive: true, mode: 0o700 }).catch(() => undefined);
  const disk = await followNearest(dirname(file));
  const sizeOf = async (path: string): Promise<number> => (await stat(path).catch(() => undefined))?.size ?? 0;
  const heldBytes = (await sizeOf(file)) + (await sizeOf(`${file}-wal`));
  const roomBytes = (): number => disk().freeBytes + heldBytes;
  const fittingReserve = Math.min(usualReserveBytes, Math.max(reserveOf(disk()), Math.floor(roomBytes() / 32)));
  const reserveBytes = context.isSet('historyReserveBytes') ? historyReserveBytes : fittingReserve;
  const measured = (): number => budgetOf(roomBytes(), fittingReserve, dataFolder !== undefined, reserveBytes);
  // What an earlier run or release stored keeps its size. Any margin on top would grow with each start.
  let budgetBytes = historyBudgetBytes ?? Math.max(measured(), heldBytes);
  let apply = (): void => {};

  async function followNearest(folder: string): ReturnType<typeof followDisk> {
    return followDisk(context, folder).catch(() => followNearest(dirname(folder)));
  }

  const timer = setInterval(() => {
    if (historyBudgetBytes !== undefined || measured() < budgetBytes * 1.1) return;
    budgetBytes = measured();
    apply();
  }, reviewMs);
  context.onStop('history budget', () => clearInterval(timer));
  const help = 'The size at which the disk, or historyBudgetBytes, has history roll over.';
  addGauge(context.metrics, 'tagbridge_history_budget_bytes', help, () => budgetBytes);
  // Of a disk that NATS shares, every service warns once it is low.
  context.addWarning('history-disk', () =>
    (dataFolder === undefined || stateOf(disk()) === 'fine') && disk().freeBytes < 2 * reserveBytes
      ? `the disk of ${file} has under ${megabytes(2 * reserveBytes)} free, and history stops at half of that`
      : undefined,
  );

  return {
    reserveBytes,
    fit(retention, retain) {
      apply = () => retain(retention && { ...retention, maxBytes: Math.min(retention.maxBytes, budgetBytes) });
      apply();
      if (retention === undefined || retention.maxBytes <= budgetBytes) return;
      context.log.info(`history keeps ${megabytes(budgetBytes)}, its budget on this disk, and not the plant's maxSize`);
    },
  };
}
