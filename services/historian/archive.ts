import { takeTurn } from '../../libs/core/helpers/turns.ts';
import { splitTagPath } from '../../libs/core/model/device.ts';
import { isBad, Status, type StatusCode } from '../../libs/core/values/status.ts';
import { type Sample, sameValue } from '../../libs/core/values/value.ts';
import type { Part } from '../../libs/data/journal/batch.ts';
import { sizeOf } from '../../libs/data/journal/sample-codec.ts';
import { firstOf, indexAt, latestMs, merge, type Series, walk } from './series.ts';
import type { Changes, HistoryStore } from './store.ts';

/** The last part taken of a device's latest run. */
interface Run extends Pick<Part, 'epoch' | 'sinceMs' | 'number' | 'untilMs' | 'last'> {
  /** No sample of the run is dated earlier. */
  readonly floorMs: number;
}

/** A pod that has sent nothing for this long is taken to have died when it last did. */
export const silenceMs = 10_000;
/** How far the clocks of two pods are expected to differ at most. */
const skewMs = 60_000;

/**
 * The stored history, with the samples that are gathered in memory for the next write. Those are safe in the stream,
 * whose position is stored with them. It also writes down the outages that a pod could not report itself.
 */
export class Archive {
  readonly store: HistoryStore;
  /** Of the gathered samples, by `sizeOf`. */
  gatheredBytes = 0;
  /** The last time at which the stream held nothing unread. Only then does a pod's silence mean anything. */
  currentAtMs = 0;
  readonly #runs: Map<string, Run>;
  /** The names of each device's tags that have a history. */
  readonly #tags = new Map<string, Set<string>>();
  #gathered = new Map<string, Sample[]>();

  constructor(store: HistoryStore) {
    this.store = store;
    this.#runs = new Map(store.note<[string, Run][]>('runs'));
    for (const path of store.paths()) this.#know(path);
  }

  series(path: string): Series {
    const run = this.#runs.get(splitTagPath(path)[0]);
    if (run === undefined || run.last || this.currentAtMs - run.untilMs < silenceMs) {
      return { from: (timeMs, backward) => this.#read(path, timeMs, backward), knownUntilMs: run?.untilMs };
    }
    // Not stored until another pod has the device, since this one's samples may only be held up.
    const ending = this.#ending(path, run.untilMs + 1, Status.BadNoCommunication);
    const outage = ending ? [ending] : [];
    return {
      from: (timeMs, backward) => merge(this.#read(path, timeMs, backward), walk(outage, timeMs, backward), backward),
    };
  }

  /** Gives the number of samples taken, and whether parts before this one were lost. */
  async take(part: Part): Promise<{ samples: number; lost: boolean }> {
    const { device, epoch, sinceMs, number, untilMs, last } = part;
    const run = this.#runs.get(device);
    if (run !== undefined && epoch < run.epoch && sinceMs <= run.sinceMs + skewMs && sinceMs < run.untilMs) {
      // A former owner's, held up while it could not reach NATS. Its successor has the word from its own start on.
      return { samples: await this.#addLate(part, run.floorMs), lost: false };
    }
    const continues = run?.epoch === epoch && run.sinceMs === sinceMs;
    if (continues && number <= run.number) return { samples: 0, lost: false };
    const lost = run !== undefined && number !== (continues ? run.number + 1 : 1);
    if (run !== undefined && !run.last && (lost || !continues)) {
      await this.#interrupt(device, run.untilMs + 1, lost ? Status.BadDataLost : Status.BadNoCommunication);
    }
    // By a slower clock, the new owner's first values would come before the old one's Bad, which would then stand.
    const overlaps = run !== undefined && run.untilMs + 2 > sinceMs && run.untilMs < sinceMs + skewMs;
    const floorMs = continues ? run.floorMs : overlaps ? run.untilMs + 2 : sinceMs;
    const samples = await this.#add(part, floorMs, latestMs);
    this.#runs.set(device, { epoch, sinceMs, number, untilMs: Math.max(untilMs, floorMs), last, floorMs });
    return { samples, lost };
  }

  /** Stores what is gathered. After a failure it is still here. Must not overlap with `take`. */
  async flush(notes: Changes['notes']): Promise<void> {
    await this.store.write({ samples: this.#gathered, notes: { ...notes, runs: [...this.#runs] } });
    this.#gathered = new Map();
    this.gatheredBytes = 0;
  }

  async #add({ device, tags, samples, restated, sinceMs }: Part, floorMs: number, endMs: number): Promise<number> {
    let added = 0;
    for (const [index, given] of samples.entries()) {
      const path = `${device}/${tags[index]}`;
      const sample = given.timeMs >= sinceMs && given.timeMs < floorMs ? { ...given, timeMs: floorMs } : given;
      if (sample.timeMs >= endMs) continue;
      if (restated) {
        await takeTurn();
        const held = firstOf(this.#read(path, sample.timeMs, true));
        if (held?.status === sample.status && sameValue(held.value, sample.value)) continue;
      }
      this.#gather(path, sample);
      added++;
    }
    return added;
  }

  /** The run's next part may never come, so an outage that this one's samples fall into goes on after it. */
  async #addLate(part: Part, endMs: number): Promise<number> {
    const afterMs = Math.min(part.untilMs + 1, endMs - 1);
    const unknown: string[] = [];
    for (const name of new Set(part.tags)) {
      await takeTurn();
      if (!this.#ending(`${part.device}/${name}`, afterMs, Status.BadNoCommunication)) unknown.push(name);
    }
    const added = await this.#add(part, part.sinceMs, endMs);
    await this.#interrupt(part.device, afterMs, Status.BadNoCommunication, unknown);
    return added;
  }

  async #interrupt(device: string, timeMs: number, status: StatusCode, only?: readonly string[]): Promise<void> {
    for (const name of only ?? this.#tags.get(device) ?? []) {
      await takeTurn();
      const ending = this.#ending(`${device}/${name}`, timeMs, status);
      if (ending) this.#gather(`${device}/${name}`, ending);
    }
  }

  /** The Bad sample that ends a tag's value, if it has one then. */
  #ending(path: string, timeMs: number, status: StatusCode): Sample | undefined {
    const held = firstOf(this.#read(path, timeMs, true));
    return held && !isBad(held.status) ? { value: null, status, timeMs } : undefined;
  }

  #gather(path: string, sample: Sample): void {
    this.gatheredBytes += sizeOf(sample.value);
    const samples = this.#gathered.get(path);
    if (samples === undefined) {
      this.#gathered.set(path, [sample]);
      this.#know(path);
    } else if ((samples.at(-1) as Sample).timeMs < sample.timeMs) samples.push(sample);
    else {
      // A copy, since a query may be walking the list.
      const at = indexAt(samples, sample.timeMs);
      this.#gathered.set(path, samples.toSpliced(at, Number(samples[at]?.timeMs === sample.timeMs), sample));
    }
  }

  #know(path: string): void {
    const [device, name] = splitTagPath(path);
    this.#tags.set(device, (this.#tags.get(device) ?? new Set<string>()).add(name));
  }

  #read(path: string, timeMs: number, backward: boolean): Iterable<Sample> {
    const stored = this.store.samples(path, timeMs, backward);
    const gathered = this.#gathered.get(path);
    return gathered ? merge(stored, walk(gathered, timeMs, backward), backward) : stored;
  }
}
