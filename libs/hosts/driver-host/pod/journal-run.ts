import type { StatusCode } from '../../../core/values/status.ts';
import type { TagValue } from '../../../core/values/value.ts';
import { partBytes } from '../../../data/journal/batch.ts';
import { PartWriter, type SizedPart, type TagName } from '../../../data/journal/part-writer.ts';

/** Cuts what one pod journals of one device into numbered parts, which wait here for the spool. */
export class JournalRun {
  readonly device: string;
  readonly sinceMs = Date.now();
  /** Every change up to this time has been added. */
  untilMs = this.sinceMs;
  /** None of the device's tags has history. */
  unrecorded = false;
  readonly #epoch: number;
  #number = 0;
  readonly #open = new PartWriter();
  #isRestating = false;
  #closed: SizedPart[] = [];
  #closedBytes = 0;

  constructor(device: string, epoch: bigint) {
    this.device = device;
    this.#epoch = Number(epoch);
  }

  /** What waits to be taken. */
  get bytes(): number {
    return this.#closedBytes + this.#open.bytes;
  }

  add(tag: TagName, value: TagValue, status: StatusCode, timeMs: number, lagMs: number, mark: number): void {
    if (timeMs > this.untilMs) this.untilMs = timeMs;
    this.#open.add(tag, value, status, timeMs, lagMs, mark);
    if (this.#open.bytes >= partBytes) this.close();
  }

  /** What `addAll` adds is no change, but what the tags still hold. */
  restate(addAll: () => void): void {
    this.close();
    this.#isRestating = true;
    addAll();
    this.close();
    this.#isRestating = false;
  }

  endScan(): void {
    this.#open.endScan();
    // The next scan then fits too, unless it takes over half a part by itself.
    if (this.#open.bytes >= partBytes / 2) this.close();
  }

  /** Ends the open part, if there is one. */
  close(): void {
    if (this.#open.count > 0) this.#finish(this.#isRestating ? { restated: true } : undefined);
  }

  /** Leaves at least one part to be taken. An empty one says that the values still hold. */
  vouch(): void {
    if (this.#open.count > 0 || this.#closed.length === 0) this.#finish();
  }

  end(): void {
    if (this.#number > 0 || this.#open.count > 0) this.#finish({ last: true });
  }

  take(): SizedPart[] {
    this.#closedBytes = 0;
    return this.#closed.splice(0);
  }

  #finish(flags?: { last: true } | { restated: true }): void {
    const { device, sinceMs, untilMs } = this;
    const unrecorded = this.unrecorded || undefined;
    const header = { device, epoch: this.#epoch, sinceMs, number: ++this.#number, untilMs, unrecorded, ...flags };
    const part = this.#open.finish(header);
    this.#closed.push(part);
    this.#closedBytes += part.bytes;
  }
}
