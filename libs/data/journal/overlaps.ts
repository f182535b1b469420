// What a device's former owner reported while its successor was already polling. Kept for each tag, that would make a
// cursor as large as the plant. Pods seldom overlap, so it is looked up in the stream when they have.
import { takeTurn } from '../../core/helpers/turns.ts';
import { isBad } from '../../core/values/status.ts';
import type { Sample } from '../../core/values/value.ts';
import { BusError } from '../../platform/bus/session.ts';
import type { Bus, Log } from '../../platform/bus/types.ts';
import { type Batch, bytesOf, decodePart, type EncodedPart, openBatch, type Part } from './batch.ts';
import { requestRestatement } from './restatement.ts';
import { isSameRun, type Run, unsettledMs } from './runs.ts';
import { journalLog } from './stores.ts';

/** How far back it looks. The latest readings, which come first, matter most. */
const mostBytes = 2 ** 23;

interface Overlap {
  readonly run: Run;
  readonly former: ReadonlyMap<string, Sample>;
}

export class Overlaps {
  readonly #bus: Bus;
  readonly #stream: Log<Batch>;
  /** By device. */
  readonly #open = new Map<string, Overlap>();
  /** By sequence. A pod's devices change hands together, and each would read the same batches. */
  readonly #batches = new Map<number, { readonly parts: EncodedPart[]; readonly bytes: number } | undefined>();

  constructor(bus: Bus) {
    this.#bus = bus;
    this.#stream = bus.log<Batch>(journalLog);
  }

  /** Each tag's last reading by another pod, from the start of `run` to its floor, in the batches up to `sequence`. */
  async formerOf(device: string, run: Run, sequence: number): Promise<ReadonlyMap<string, Sample>> {
    const known = this.#open.get(device);
    if (known && isSameRun(known.run, run) && known.run.floorMs === run.floorMs) return known.former;
    const former = new Map<string, Sample>();
    for await (const part of this.#backFrom(sequence, device)) {
      if (isSameRun(part, run)) continue;
      for (const [at, sample] of part.restated ? [] : part.samples.entries()) {
        const tag = part.tags[at] ?? '';
        const isLatest = sample.timeMs >= (former.get(tag)?.timeMs ?? run.sinceMs);
        if (isLatest && sample.timeMs < run.floorMs && !isBad(sample.status)) former.set(tag, sample);
      }
      if (part.untilMs < run.sinceMs) break;
    }
    this.#open.set(device, { run, former });
    return former;
  }

  /** A tag whose reading was left out is unknown until it changes, so the pod is asked to state it. */
  passed(part: Part): void {
    const overlap = this.#open.get(part.device);
    if (overlap === undefined || part.untilMs < overlap.run.floorMs + unsettledMs) return;
    this.#open.delete(part.device);
    if (overlap.former.size > 0) requestRestatement(this.#bus, [part.device]);
  }

  forgetBatches(): void {
    this.#batches.clear();
  }

  async *#backFrom(sequence: number, device: string): AsyncGenerator<Part> {
    for (let [at, bytes] = [sequence, 0]; at > 0 && bytes < mostBytes; at--) {
      if (!this.#batches.has(at)) this.#batches.set(at, await this.#fetch(at));
      const batch = this.#batches.get(at);
      if (batch === undefined) return;
      await takeTurn();
      // Each request costs about as much as reading this many bytes.
      bytes += Math.max(batch.bytes, 4096);
      for (const part of batch.parts.toReversed()) if (part.device === device) yield* decoded(part);
    }
  }

  async #fetch(sequence: number): Promise<{ parts: EncodedPart[]; bytes: number } | undefined> {
    try {
      const batch = await this.#stream.get(sequence);
      return batch && { parts: openBatch(batch), bytes: bytesOf(batch) };
    } catch (error) {
      if (error instanceof BusError) throw error;
      return { parts: [], bytes: 0 };
    }
  }
}

/** Nothing for a part that is damaged. The consumer has reported it. */
function decoded(part: EncodedPart): Part[] {
  try {
    return [decodePart(part)];
  } catch {
    return [];
  }
}
