import { resolve } from 'node:path';
import { z } from 'zod';
import { orFailAs, Status, StatusError } from '../../libs/core/values/status.ts';
import { serveHistory } from '../../libs/data/history/remote.ts';
import { followGenerations } from '../../libs/plant/generations/follow.ts';
import { connectBus } from '../../libs/platform/bus/connect.ts';
import { followClock } from '../../libs/platform/clock/plant-clock.ts';
import { bytesSetting } from '../../libs/platform/runtime/disk.ts';
import type { ServiceDefinition } from '../../libs/platform/runtime/service.ts';
import type { Archive } from './archive.ts';
import { Historian } from './historian.ts';
import { observe } from './metrics.ts';
import { createReader } from './reader.ts';
import { followRoom, usualReserveBytes } from './room.ts';
import { SqliteStore } from './sqlite/sqlite-store.ts';
import type { HistoryStore } from './store.ts';

const settings = z.object({
  historyFile: z.string().min(1).default('history.sqlite').describe('The database. It is made if it is not there.'),
  historyReserveBytes: bytesSetting
    .prefault(usualReserveBytes)
    .describe(
      "How much of the database's disk is left to others. The default shrinks on a disk with under 32Gi of room.",
    ),
  historyBudgetBytes: bytesSetting
    .refine((bytes) => bytes >= 1e6, 'history needs 1MB or more')
    .optional()
    .describe(
      "The size at which history rolls over, if below the plant's `maxSize`. Default: what the disk has room for.",
    ),
  historyFlushMs: z.coerce
    .number()
    .int()
    .min(100)
    .max(3_600_000)
    .default(60_000)
    .describe('How long samples are gathered for one write. Meanwhile they are readable, and safe in NATS.'),
});

export const historianService: ServiceDefinition<z.infer<typeof settings>> = {
  name: 'historian',
  summary: 'Stores recorded samples and alarm events, and answers history reads.',
  settings,

  async start(context): Promise<void> {
    const { log, signal } = context;
    const { historyFile, historyFlushMs: flushMs } = context.settings;
    const bus = await connectBus(context);
    const clock = await followClock(context, bus);
    const file = resolve(historyFile);
    const room = await followRoom(context, file);

    function open(): HistoryStore {
      return orFailAs(`cannot open ${file}`, () => new SqliteStore(file, room.reserveBytes));
    }

    function archive(): Archive {
      if (historian.archive !== undefined) return historian.archive;
      throw new StatusError(Status.BadDataUnavailable, historian.fault?.reason ?? 'the historian is stopping');
    }

    const historian = new Historian({ bus, log, clock, flushMs, open });
    observe(context, historian);
    context.addWarning('history', () => historian.fault && `history is not stored: ${historian.fault.reason}`);
    const running = historian.run(signal);
    context.onStop('store', () => running);
    context.onStop('reads', serveHistory(bus, createReader(archive), log));
    await followGenerations(context, bus, {
      apply: async ({ plant }) => room.fit(plant.history, (retention) => historian.retain(retention)),
    });
  },
};
