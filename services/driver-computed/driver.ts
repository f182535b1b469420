import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection, ConnectionEvents, Driver, PlantTags } from '../../libs/core/driver-api/driver.ts';
import { Status } from '../../libs/core/values/status.ts';
import { badSample, type Sample } from '../../libs/core/values/value.ts';
import { Sandbox } from '../../libs/platform/sandbox/sandbox.ts';
import { Calculation } from './calculation.ts';
import type { ComputedPoint } from './definition.ts';

const sandbox = new Sandbox();

export const driver: Driver<unknown, ComputedPoint> = {
  async open(_operation, events, _log, plant) {
    if (plant === undefined) throw new Error('computed tags need a running gateway: use "tagbridge read"');
    return connect(plant, events);
  },
};

function connect(plant: PlantTags, events: ConnectionEvents): Connection<unknown, ComputedPoint> {
  const calculations = new Set<Calculation>();
  const resultOf = (index: number): Sample =>
    [...calculations].map(({ results }) => results.get(index)).find((result) => result !== undefined) ??
    badSample(Status.BadWaitingForInitialData, 'not computed yet');

  return {
    plan: (groups) => [{ blocks: groups.map((tags) => ({ slots: tags.map((tag) => ({ tag, offset: 0, size: 0 })) })) }],
    read: async ({ blocks }) => blocks.map(({ slots }) => slots.map(({ tag }) => resultOf(tag.index))),
    write: async () => [{ status: Status.BadNotWritable, reason: 'a computed tag cannot be written' }],
    ping: async (operation) => operation.sending(),
    async subscribe(tags, intervalMs, deliver, operation) {
      operation.sending();
      const { name: device, timeoutMs } = operation.device;
      const calculation = new Calculation({ device, tags, intervalMs, plant, sandbox, deliver, failed: events.closed });
      calculations.add(calculation);
      // An input may be a tag of this very device, whose first frame waits for this call.
      await Promise.race([calculation.started, sleep(Math.min(timeoutMs / 2, 500), undefined, { ref: false })]);
      return {
        close(): Promise<void> {
          calculations.delete(calculation);
          return calculation.close();
        },
      };
    },
    async close() {
      for (const calculation of calculations) await calculation.close();
    },
  };
}
