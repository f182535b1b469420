import type { DriverTag } from '../../core/driver-api/driver.ts';
import type { Overrun } from '../../core/driver-api/host-status.ts';
import { Status } from '../../core/values/status.ts';
import type { Sample } from '../../core/values/value.ts';
import { Overruns } from './overruns.ts';
import { ParallelSource } from './parallel-source.ts';
import { PolledSource } from './polled-source.ts';
import type { Phase } from './scan-phases.ts';
import { readOnce, type Source, type SourceContext } from './source.ts';
import { SubscribedSource } from './subscribed-source.ts';

export interface ScannerEvents {
  /** `complete` is true once every interval has had a scan. */
  scanned(durationMs: number, overrun: boolean, complete: boolean, intervalMs: number): void;
  /** Called every half timeout while a scan goes on, and after a probe. `complete` if there is nothing to scan. */
  progressed(complete: boolean): void;
  failed(error: unknown): void;
}

interface Loop {
  readonly source: Source;
  readonly tags: readonly DriverTag[];
  readonly intervalMs: number;
  readonly phase: Phase;
  readonly demanded: boolean;
  /** Stands for `source.readSince` until the first scan has ended. */
  readonly assumedSince: number;
  scanned: boolean;
  isScanning?: boolean;
  timer?: NodeJS.Timeout;
}

/** Scans a connected device's tags, each at its interval, until a fault or a new tag list ends it. */
export class Scanner {
  readonly #context: SourceContext;
  readonly #subscribes: boolean;
  readonly #events: ScannerEvents;
  readonly #loops = new Set<Loop>();
  readonly #loopOf: (Loop | undefined)[];
  readonly #onDemand: number[] = [];
  readonly #overruns: Overruns;
  #probeTimer: NodeJS.Timeout | undefined;

  constructor(context: SourceContext, subscribes: boolean, events: ScannerEvents) {
    this.#context = context;
    this.#subscribes = subscribes;
    this.#events = events;
    this.#overruns = new Overruns(context.device.timeoutMs);
    this.#loopOf = new Array<Loop | undefined>(context.tags.configs.length).fill(undefined);
  }

  /** How much longer ago than its interval some tag was last read; 0 while that is less than half the timeout. */
  get lagMs(): number {
    const now = performance.now();
    let lagMs = 0;
    for (const loop of this.#loops)
      if (!loop.demanded) lagMs = Math.max(lagMs, now - readSinceOf(loop) - loop.intervalMs);
    return lagMs < this.#context.device.timeoutMs / 2 ? 0 : Math.ceil(lagMs);
  }

  /** When the tag that was read longest ago was read. */
  get readSince(): number | undefined {
    const scanned = [...this.#loops].filter(({ demanded }) => !demanded);
    return scanned.length === 0 ? undefined : Math.min(...scanned.map(readSinceOf));
  }

  get overruns(): Overrun[] {
    return this.#overruns.current();
  }

  /** `readSince` is that of the scanner before, whose samples may still be in the table. */
  start(demand: ReadonlyMap<string, number>, readSince: number | undefined): void {
    const { tags, device } = this.#context;
    const byScan = Map.groupBy(tags.driverTags, (tag) => tags.configs[tag.index]?.scan ?? device.scan);
    for (const tag of byScan.get('demand') ?? []) this.#onDemand.push(tag.index);
    for (const [scan, list] of byScan) if (scan !== 'demand') this.#add(list, scan, false, readSince);
    this.#probeTimer = setTimeout(() => void this.probe(), this.#context.timing.probeMs);
    this.setDemand(demand);
    if (this.#loops.size === 0) void this.probe();
  }

  isScanning(index: number): boolean {
    return !this.#subscribes && this.#loopOf[index]?.isScanning === true;
  }

  /** The device has answered, so it needs no probe for a while. */
  heard(): void {
    this.#probeTimer?.refresh();
  }

  /** The link reports a failure to the device's runner, which then stops this scanner. */
  async probe(): Promise<void> {
    await this.#context.probe().catch(() => undefined);
    if (this.#probeTimer === undefined) return;
    this.heard();
    this.#events.progressed(this.#loops.size === 0);
  }

  setDemand(demand: ReadonlyMap<string, number>): void {
    const { tags } = this.#context;
    const byInterval = Map.groupBy(this.#onDemand, (index) => demand.get(tags.configs[index]?.name ?? ''));
    for (const loop of [...this.#loops].filter((each) => each.demanded)) {
      const wanted = byInterval.get(loop.intervalMs);
      const same = wanted?.length === loop.tags.length && wanted.every((index) => this.#loopOf[index] === loop);
      if (same) byInterval.delete(loop.intervalMs);
      else this.#remove(loop);
    }
    for (const [intervalMs, indexes] of byInterval) {
      if (intervalMs === undefined)
        tags.setBad(indexes, Status.BadWaitingForInitialData, 'polled only while subscribed');
      else
        this.#add(
          indexes.flatMap((index) => tags.driverTags[index] ?? []),
          intervalMs,
          true,
        );
    }
    this.#context.flush();
  }

  /**
   * The latest sample of each tag, asked of the device no earlier than `since`. With no such time, a polled tag is no
   * older than its interval plus the timeout.
   */
  async read(tags: readonly DriverTag[], since: number): Promise<Map<number, Sample>> {
    const samples = new Map<number, Sample>();
    for (const [loop, list] of Map.groupBy(new Set(tags), (tag) => this.#loopOf[tag.index])) {
      const dueSince = performance.now() - (loop?.intervalMs ?? 0) - this.#context.device.timeoutMs;
      const isDue = since === Number.NEGATIVE_INFINITY && !this.#subscribes;
      let read = await loop?.source.read(list, isDue ? dueSince : since);
      // A source that was stopped meanwhile has read nothing.
      if (loop === undefined || !this.#loops.has(loop)) read = await readOnce(this.#context, list);
      for (const [at, tag] of list.entries())
        samples.set(tag.index, read?.[at] ?? this.#context.tags.latest(tag.index));
    }
    this.#context.flush();
    return samples;
  }

  /** The tags that a read-back after their write would publish. */
  polled(tags: readonly DriverTag[]): DriverTag[] {
    return this.#subscribes ? [] : tags.filter((tag) => this.#loopOf[tag.index] !== undefined);
  }

  stop(): void {
    clearTimeout(this.#probeTimer);
    this.#probeTimer = undefined;
    for (const loop of this.#loops) this.#remove(loop);
  }

  #add(tags: readonly DriverTag[], intervalMs: number, demanded: boolean, readSince?: number): void {
    const context = this.#context;
    const polled = context.lanes > 1 ? ParallelSource : PolledSource;
    const source = new (this.#subscribes ? SubscribedSource : polled)(context, tags, intervalMs);
    const phase = context.phases.place(intervalMs, tags.length);
    const now = performance.now();
    const assumedSince = readSince ?? now - intervalMs;
    const loop: Loop = { source, tags, intervalMs, phase, demanded, assumedSince, scanned: false };
    this.#loops.add(loop);
    for (const tag of tags) this.#loopOf[tag.index] = loop;
    void this.#scan(loop, now, phase(now));
  }

  #remove(loop: Loop): void {
    clearTimeout(loop.timer);
    loop.source.stop();
    this.#loops.delete(loop);
    for (const tag of loop.tags) this.#loopOf[tag.index] = undefined;
  }

  /**
   * Scans keep to a fixed rate. One that overruns is followed at once by the next, and then the loop returns to its
   * phase. None is made up for.
   */
  async #scan(loop: Loop, dueAt: number, nextDueAt: number): Promise<void> {
    const startedAt = performance.now();
    loop.timer = setInterval(() => {
      this.#overruns.lasts(loop.intervalMs, performance.now() - startedAt);
      this.#events.progressed(false);
    }, this.#context.device.timeoutMs / 2);
    loop.isScanning = true;
    try {
      await loop.source.scan();
    } catch (error) {
      if (this.#loops.has(loop)) this.#events.failed(error);
    }
    loop.isScanning = false;
    if (!this.#loops.has(loop)) return;
    clearInterval(loop.timer);
    const now = performance.now();
    const nextAt = Math.max(nextDueAt, now);
    const thenAt = now > nextDueAt ? loop.phase(now) : nextAt + loop.intervalMs;
    loop.timer = setTimeout(() => void this.#scan(loop, nextAt, thenAt), nextAt - now);
    loop.scanned = true;
    const complete = [...this.#loops].every((each) => each.scanned);
    const overrun = now > dueAt + loop.intervalMs;
    this.#overruns.ended(loop.intervalMs, now - dueAt, overrun);
    this.#events.scanned(now - startedAt, overrun, complete, loop.intervalMs);
  }
}

function readSinceOf({ source, assumedSince }: Loop): number {
  return Math.max(source.readSince, assumedSince);
}
