import type { DriverTag } from '../../core/driver-api/driver.ts';
import type { DeviceConfig } from '../../core/model/device.ts';
import { Status } from '../../core/values/status.ts';
import { badSample, type Sample } from '../../core/values/value.ts';
import type { DeviceTags } from './device-tags.ts';
import type { Timing } from './environment.ts';
import type { Call } from './link.ts';
import type { Refusals } from './refusals.ts';
import { isRefusal, readRequest, samplesOf } from './replies.ts';
import type { ScanPhases } from './scan-phases.ts';

/** What the sources of one device share. A new tag list gets a new one. */
export interface SourceContext {
  readonly device: DeviceConfig;
  readonly tags: DeviceTags;
  readonly refusals: Refusals;
  readonly timing: Timing;
  readonly phases: ScanPhases;
  /** Runs a call on the device's link. It rejects only when the device has faulted or stopped. */
  run<T>(call: Call<T>): Promise<T>;
  /** Asks the device for any answer at all. */
  probe(): Promise<void>;
  /** Publishes what has changed. */
  flush(): void;
}

/** Keeps the samples of tags with one scan interval current, from its first `scan` until `stop`. */
export interface Source {
  scan(): Promise<void>;
  /** The latest samples of some of its tags, asked of the device no earlier than `since` on the monotonic clock. */
  read(tags: readonly DriverTag[], since: number): Promise<Sample[]>;
  stop(): void;
}

/** Reads tags from the device without touching the table: for tags that no scan keeps current. */
export async function readOnce(context: SourceContext, tags: readonly DriverTag[]): Promise<Sample[]> {
  const samples = new Map<number, Sample>();
  for (let groups = [tags]; groups.length > 0; ) {
    const asked = groups;
    const refused: DriverTag[][] = [];
    groups = refused;
    for (const request of await context.run(async (connection) => connection.plan(asked, context.device))) {
      await context.run(async (connection, operation) => {
        for (const [block, reply] of await readRequest(connection, request, operation)) {
          const inBlock = block.slots.map((slot) => slot.tag);
          if (isRefusal(reply) && inBlock.length > 1) refused.push(...halves(inBlock));
          samplesOf(connection, block, reply, Date.now()).forEach((sample, at) => {
            const index = inBlock[at]?.index ?? -1;
            samples.set(index, context.tags.serve(index, sample));
          });
        }
      });
    }
  }
  return tags.map((tag) => samples.get(tag.index) ?? badSample(Status.BadInternalError, 'the tag was not planned'));
}

export function halves<T>(items: readonly T[]): [T[], T[]] {
  const middle = Math.ceil(items.length / 2);
  return [items.slice(0, middle), items.slice(middle)];
}
