// One device as a host knows it, and the messages that keep that true. It does no I/O.
// Two sources feed it: the journal, which has every change and may be late, and the present, which is never late.
import { isBad, Status, type StatusCode, statusName } from '../../../libs/core/values/status.ts';
import { badSample, type Sample, sameValue } from '../../../libs/core/values/value.ts';
import type { Scan, SinkDevice, SinkTag } from '../../../libs/hosts/sink-host/api.ts';
import type { Aliases } from './aliases.ts';
import type { DataWriter } from './data-writer.ts';
import { type Datatype, datatypeOf, fits, toWire } from './datatypes.ts';
import { birthMetric, birthProperties, encodePayload, type Unnumbered } from './payloads.ts';

export interface Outlet {
  readonly writer: DataWriter;
  readonly aliases: Aliases;
  readonly takesWrites: boolean;
  readonly mostBytes: number;
  publish(type: 'DBIRTH' | 'DDATA' | 'DDEATH', device: string, payload: Unnumbered): void;
  refused(count: number, reason: string): void;
}

export interface TagMetric {
  readonly tag: SinkTag;
  readonly name: string;
  readonly datatype: Datatype;
  alias: number;
  /** The host's live sample. */
  shown: Sample;
  /** Set while `shown` is from the present, and the journal may have older changes to come. */
  isAhead: boolean;
  /** The status in the latest message, live or historical. */
  told: StatusCode;
  /** The journal's latest word, while that is not `shown` and the present has yet to say which is right. */
  rival: Sample | undefined;
}

/** How long the present may trail a change that came through the journal. */
const trailMs = 3000;
const unread = badSample(Status.BadWaitingForInitialData, undefined, 0);
const lostNames = /^Bad(NoCommunication|CommunicationError|NotConnected|OutOfService|Certificate|Security|Identity)/;

const isSame = (a: Sample, b: Sample): boolean => a.status === b.status && sameValue(a.value, b.value);
const byTime = (a: TagMetric, b: TagMetric): number => a.shown.timeMs - b.shown.timeMs;

/** Whether no tag has a value, and not for faults of their own. */
function isLoss<T>(all: readonly T[], statusOf: (one: T) => StatusCode): boolean {
  return all.every((one) => isBad(statusOf(one))) && all.some((one) => lostNames.test(statusName(statusOf(one))));
}

/** It lasts from one NBIRTH to the next. */
export class EdgeDevice {
  readonly source: SinkDevice;
  readonly #outlet: Outlet;
  readonly #metrics: readonly TagMetric[];
  readonly #byName: ReadonlyMap<string, TagMetric>;
  #isBorn = false;
  #births = 0;
  #isInGap = false;
  #liveAt = Number.NEGATIVE_INFINITY;
  #historicalAt = Number.NEGATIVE_INFINITY;

  /** `before` is the same device under the previous NBIRTH. */
  constructor(source: SinkDevice, outlet: Outlet, before?: EdgeDevice) {
    this.source = source;
    this.#outlet = outlet;
    this.#metrics = source.tags.map((tag) => {
      const datatype = datatypeOf(tag.type ?? 'string', tag.config?.count !== undefined);
      const earlier = before?.named(tag.name);
      const { shown = unread, isAhead = true, rival } = earlier?.datatype === datatype ? earlier : {};
      return { tag, name: tag.name, datatype, alias: 0, shown, isAhead, told: shown.status, rival };
    });
    if (before) {
      this.#isInGap = before.#isInGap;
      this.#liveAt = before.#liveAt;
      this.#historicalAt = before.#historicalAt;
    }
    this.#byName = new Map(this.#metrics.map((metric) => [metric.name, metric]));
  }

  get isLost(): boolean {
    return isLoss(this.#metrics, ({ shown }) => shown.status);
  }

  /** Whether the journal cannot tell of its present. */
  get needsWatching(): boolean {
    return this.#isInGap || this.#metrics.some(({ rival }) => rival !== undefined);
  }

  named(name: string): TagMetric | undefined {
    return this.#byName.get(name);
  }

  /** By the latest birth. */
  aliased(alias: bigint): TagMetric | undefined {
    return this.#births === 0 ? undefined : this.#metrics[Number(alias) - (this.#metrics[0]?.alias ?? 0)];
  }

  /** Whether the scan tells of a loss or a return, which only the present can confirm. */
  isTurnedBy({ changes }: Scan): boolean {
    if (!this.#isBorn) return true;
    if (!isLoss(changes, ({ status }) => status)) return false;
    const names = new Set(changes.map(({ tag }) => tag.name));
    return this.#metrics.every((metric) => names.has(metric.name) || isBad(metric.shown.status));
  }

  /** Brings the live values up to the present. The first call gives the birth, even of a lost device. */
  show(present: readonly Sample[]): void {
    const trailsLive = performance.now() - this.#liveAt < trailMs;
    const trailsHistory = performance.now() - this.#historicalAt < trailMs;
    const changed: TagMetric[] = [];
    for (const [at, metric] of this.#metrics.entries()) {
      const sample = this.#sendable(present[at] ?? unread, metric);
      const { shown, rival } = metric;
      if (rival && (!trailsHistory || sample.timeMs > rival.timeMs || isSame(sample, rival))) metric.rival = undefined;
      if (isSame(sample, shown)) {
        if (sample.timeMs <= shown.timeMs) continue;
      } else if (sample.timeMs < shown.timeMs && trailsLive && !metric.isAhead) {
        metric.rival ??= shown;
        continue;
      } else changed.push(metric);
      metric.shown = sample;
      metric.isAhead = true;
    }
    if (!this.#isBorn) {
      if (this.#births === 0 || !this.isLost) this.#bear();
    } else if (changed.length > 0) {
      const { writer } = this.#outlet;
      writer.begin(Date.now());
      for (const metric of changed.sort(byTime)) {
        this.#makeRoom();
        metric.told = metric.shown.status;
        writer.add(metric, metric.shown, false, metric.told);
      }
      this.#publishData();
    }
  }

  /** Sends a scan. Of a timely one, what is newer than the live values is live. All else is historical. */
  tell({ cause, changes }: Scan, isTimely: boolean): void {
    this.#isInGap = cause === 'gap';
    const mayBeLive = isTimely && cause === 'changed' && this.#isBorn;
    if (!this.#isBorn) {
      // The death has said it all.
      if (isTimely && changes.every(({ status }) => isBad(status))) return;
      // A host takes no data of a dead device. This birth has no Good value, and `settle` ends it.
      this.#bear();
    }
    const { writer } = this.#outlet;
    const isInOrder = changes.every((change, at) => at === 0 || change.timeMs >= (changes[at - 1]?.timeMs ?? 0));
    let [live, historical, gone, misfits, sequence] = [0, 0, 0, 0, -1];
    writer.begin(Date.now());
    for (const change of isInOrder ? changes : changes.toSorted((a, b) => a.timeMs - b.timeMs)) {
      const metric = this.#byName.get(change.tag.name);
      if (metric === undefined) {
        gone++;
        continue;
      }
      const sample = this.#sendable(change, metric);
      if (sample !== change) misfits++;
      const { shown } = metric;
      // A metric without a quality is Good, but some hosts keep the quality that they had.
      const isPlain = sample.status === Status.Good && metric.told === Status.Good && shown.status === Status.Good;
      const isLive = mayBeLive && (!metric.isAhead || sample.timeMs > shown.timeMs);
      if (isLive) {
        metric.shown = sample;
        metric.isAhead = false;
        live++;
      } else historical++;
      metric.rival = isLive || isSame(sample, shown) ? undefined : sample;
      metric.told = sample.status;
      // A sequence holds for the metrics after it in the message. What is no change of the device has none.
      const isNew = this.#makeRoom() || change.sequence !== sequence;
      const newSequence = isNew && cause === 'changed' ? change.sequence : undefined;
      writer.add(metric, sample, !isLive, isPlain ? undefined : sample.status, newSequence);
      sequence = change.sequence;
    }
    if (live > 0) this.#liveAt = performance.now();
    if (historical > 0) this.#historicalAt = performance.now();
    if (live + historical > 0) this.#publishData();
    const { name } = this.source;
    if (gone > 0) this.#outlet.refused(gone, `their tags are no longer among the metrics of ${name}`);
    if (misfits > 0)
      this.#outlet.refused(misfits, `their values do not fit the birth of ${name}, or the broker's limit`);
  }

  /** Tells of its death, if it is lost and none of its backlog was sent within `quietMs`. */
  settle(quietMs = 0): void {
    if (this.#isBorn && performance.now() - this.#historicalAt >= quietMs && this.isLost) this.bury();
  }

  bury(): void {
    if (this.#isBorn) this.#outlet.publish('DDEATH', this.source.name, (seq) => encodePayload([], seq));
    this.#isBorn = false;
  }

  #bear(): void {
    const { aliases, takesWrites } = this.#outlet;
    const first = aliases.take(this.source.name, this.#metrics, this.#births++);
    for (const [at, metric] of this.#metrics.entries()) {
      metric.alias = first + at;
      metric.told = metric.shown.status;
    }
    const metrics = this.#metrics.toSorted(byTime).map((metric) => {
      const { config } = metric.tag;
      const isWritable = takesWrites && config?.access !== 'ViewOnly';
      return birthMetric(metric, metric.shown, birthProperties(metric.told, config, isWritable));
    });
    this.#isBorn = true;
    this.#outlet.publish('DBIRTH', this.source.name, (seq) => encodePayload(metrics, seq));
  }

  /** The sample, or a Bad one in its place. A value may take a third of a message. */
  #sendable(sample: Sample, { datatype }: TagMetric): Sample {
    const { value, timeMs } = sample;
    if (!fits(value, datatype)) return badSample(Status.BadTypeMismatch, undefined, timeMs);
    if (value === null || (datatype.field !== 'stringValue' && datatype.field !== 'bytesValue')) return sample;
    const isTooLong = (toWire(value, datatype).value as Buffer).length > this.#outlet.mostBytes / 3;
    return isTooLong ? badSample(Status.BadEncodingLimitsExceeded, undefined, timeMs) : sample;
  }

  /** Begins another message, if the next metric might take this one past the broker's limit. */
  #makeRoom(): boolean {
    const { writer, mostBytes } = this.#outlet;
    if (writer.size < mostBytes / 3) return false;
    this.#publishData();
    writer.begin(Date.now());
    return true;
  }

  #publishData(): void {
    this.#outlet.publish('DDATA', this.source.name, (seq) => this.#outlet.writer.finish(seq));
  }
}
