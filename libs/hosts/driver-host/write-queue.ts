import type { CallOutcome } from '../../core/driver-api/upstream.ts';
import { isGood, Status } from '../../core/values/status.ts';
import type { Outcome } from '../../core/values/value.ts';
import type { DeviceTags } from './device-tags.ts';
import type { Call } from './link.ts';
import type { Scanner } from './scanner.ts';
import { type DeviceWrite, type PreparedWrite, prepareWrite, sendWrites } from './writer.ts';

export interface WrittenDevice {
  layout(): DeviceTags;
  scanner(): Scanner | undefined;
  /** Pending until the first attempt to reach the device has ended. */
  tried(): Promise<void> | undefined;
  run<T>(call: Call<T>): Promise<T>;
  flush(): void;
}

/** One device's batches of writes: each is sent after the one before, and then read back. */
export class WriteQueue {
  /** When the last batch ended. */
  lastAt: number = Number.NEGATIVE_INFINITY;
  readonly #device: WrittenDevice;
  #last: Promise<unknown> = Promise.resolve();

  constructor(device: WrittenDevice) {
    this.#device = device;
  }

  /** `obstacle` says why nothing more may be sent. */
  async write(writes: readonly DeviceWrite[], obstacle: () => string | undefined): Promise<CallOutcome[]> {
    const device = this.#device;
    const layout = device.layout();
    const prepared = writes.map((write) => prepareWrite(layout, write));
    const valid = prepared.filter((write): write is PreparedWrite => !('status' in write));
    const sending = this.#last.then(async () => {
      await device.tried();
      return sendWrites(valid, device.run, obstacle);
    });
    this.#last = sending;
    const sent = await sending;
    this.lastAt = performance.now();
    const applied = valid.filter((_, at) => isGood(sent[at]?.status ?? Status.BadTimeout));
    if (layout === device.layout()) await this.#readBack(layout, applied);
    const answers = sent.values();
    return prepared.map((write) => ('status' in write ? write : (answers.next().value as Outcome)));
  }

  /** Shows what the device made of the writes without waiting for the next scan, whatever the deadband. */
  async #readBack(layout: DeviceTags, writes: readonly PreparedWrite[]): Promise<void> {
    const scanner = this.#device.scanner();
    const tags = scanner?.polled(writes.flatMap((write) => write.tag ?? [])) ?? [];
    if (tags.length === 0) return;
    await scanner?.read(tags, performance.now()).catch(() => undefined);
    for (const tag of tags) layout.release(tag.index);
    this.#device.flush();
  }
}
