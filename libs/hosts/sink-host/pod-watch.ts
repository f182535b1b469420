// Notices the devices whose pods have fallen silent, and asks the others for the restatements that a sink is owed.
import { Status } from '../../core/values/status.ts';
import { silenceMs as deadMs } from '../../data/frames/frame-codec.ts';
import type { JournalConsumer } from '../../data/journal/consumer.ts';
import { requestRestatement } from '../../data/journal/restatement.ts';
import { silenceMs as longestMs } from '../../data/journal/runs.ts';
import type { TagAccess } from '../../data/tag-access/types.ts';
import type { Bus } from '../../platform/bus/types.ts';
import { endsWithin } from '../../platform/runtime/shutdown.ts';
import type { SinkDevice } from './api.ts';
import type { Ledger } from './ledger.ts';

export interface PodWatchOptions {
  readonly bus: Bus;
  readonly tags: Pick<TagAccess, 'read' | 'generation' | 'maintenance'>;
  readonly journal: Pick<JournalConsumer, 'coverage'>;
  readonly ledger: Ledger;
  /** The date of a marker for a device that the journal has never shown. */
  readonly startMs: number;
}

/** Its times are by the monotonic clock. */
interface Hearing {
  readonly lastPart: string | undefined;
  readonly heardAt: number;
  probedAt: number;
  /** When the pod failed to answer. */
  missedAt: number;
}

/** A pod reports each second. */
const overdueMs = 1800;
const answerMs = 800;
/** A pod restates a device every 5 s at most. */
const firstRepeatMs = 6000;
const longestRepeatMs = 120_000;

export class PodWatch {
  readonly #options: PodWatchOptions;
  readonly #hearings = new Map<string, Hearing>();
  readonly #asked = new Map<string, { readonly at: number; readonly waitMs: number }>();

  constructor(options: PodWatchOptions) {
    this.#options = options;
  }

  /** After going back in the journal, or a loss of NATS. */
  forget(): void {
    this.#hearings.clear();
  }

  /**
   * Call it only after a read that began at `readAt` and reached the journal's end. Gives the devices that it has
   * entered in the ledger as silent. A slow disk delays the journal too, so `isPrompt` shortens the wait only for a pod
   * that does not answer either.
   */
  findSilent(devices: readonly SinkDevice[], readAt: number, isPrompt: boolean): string[] {
    const { journal, ledger, startMs } = this.#options;
    const silent: string[] = [];
    for (const { name } of devices) {
      const coverage = journal.coverage(name);
      const hearing = this.#hear(name, coverage?.lastPart);
      const quietMs = readAt - hearing.heardAt;
      const { silence, debt } = ledger.of(name);
      // A run that has ended has made its tags Bad itself.
      if (quietMs < overdueMs || silence !== undefined || (coverage?.ended && debt === undefined)) continue;
      const isStopped = this.#isOutOfService(name);
      if (isPrompt && coverage?.ended === false) this.#probe(name, hearing);
      if (quietMs < (isStopped || hearing.missedAt <= readAt ? deadMs : longestMs)) continue;
      const status = isStopped ? Status.BadOutOfService : Status.BadNoCommunication;
      ledger.fallSilent(name, { timeMs: coverage ? coverage.untilMs + 1 : startMs, status });
      silent.push(name);
    }
    return silent;
  }

  /** A request may be lost, so it is repeated, ever more slowly, while the debt stands and the pod is heard. */
  askForDebts(devices: readonly SinkDevice[]): void {
    const now = performance.now();
    const due: string[] = [];
    for (const { name } of devices) {
      const asked = this.#asked.get(name);
      const isQuiet = now - (this.#hearings.get(name)?.heardAt ?? now) >= overdueMs;
      if (isQuiet || this.#options.ledger.of(name).debt === undefined) this.#asked.delete(name);
      else if (asked === undefined || now - asked.at >= asked.waitMs) {
        this.#asked.set(name, { at: now, waitMs: asked ? Math.min(2 * asked.waitMs, longestRepeatMs) : firstRepeatMs });
        due.push(name);
      }
    }
    if (due.length > 0) requestRestatement(this.#options.bus, due);
  }

  /** For a debt that an earlier request does not cover. */
  askAgain(device: string): void {
    this.#asked.delete(device);
  }

  #hear(device: string, lastPart: string | undefined): Hearing {
    const known = this.#hearings.get(device);
    if (known !== undefined && known.lastPart === lastPart) return known;
    const hearing = { lastPart, heardAt: performance.now(), probedAt: -overdueMs, missedAt: Number.POSITIVE_INFINITY };
    this.#hearings.set(device, hearing);
    return hearing;
  }

  #isOutOfService(device: string): boolean {
    const { maintenance, generation } = this.#options.tags;
    return (
      maintenance.current.has(device) ||
      generation?.plant.devices.find(({ name }) => name === device)?.enabled === false
    );
  }

  #probe(device: string, hearing: Hearing): void {
    if (performance.now() - hearing.probedAt < overdueMs) return;
    hearing.probedAt = performance.now();
    let answers = false;
    const asking = this.#options.tags.read([`${device}/_status/state`]).then(([state]) => {
      answers = state?.status === Status.Good && state.value !== 'Unknown';
    });
    void endsWithin(asking, answerMs)
      .catch(() => false)
      .then(() => {
        if (!answers) hearing.missedAt = performance.now();
      });
  }
}
