import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Logger } from 'pino';
import { messageOf } from '../../core/values/status.ts';
import type { Log } from '../../platform/bus/types.ts';
import { endsWithin } from '../../platform/runtime/shutdown.ts';
import { type AuditBatch, BatchBuilder, recordsOf } from './batch.ts';
import type { AuditRecord } from './entry.ts';
import type { SpooledBatch } from './forward.ts';
import type { Spool } from './spool.ts';

/** A batch that is not yet safe. */
interface Parcel {
  readonly builder: BatchBuilder;
  /** Its records were promised room before their action was taken. */
  readonly admitted: boolean;
  readonly safe: PromiseWithResolvers<void>;
  readonly deadline: number;
  readonly after: number;
  /** It may take further records, until its first attempt. */
  open: boolean;
  triedAt: number;
  /** The attempts that NATS has yet to answer. */
  unanswered: number;
  /** Its callers have been told that it is not safe, and the service's log has it. */
  reported: boolean;
}

/** How long NATS has before the spool is used. */
const promptMs = 250;
/** Longer than an election in NATS. */
const longestWaitMs = 8000;
const retryMs = 1000;
const retriedAtOnce = 64;
const mostHeldBytes = 16 * 2 ** 20;

/**
 * Makes records safe: in NATS, or else in the spool. Those that come while one attempt is under way share the next.
 * What neither takes is held in memory and tried again.
 */
export class Keeper {
  /** Why NATS did not take the last batch that it was given. */
  natsProblem: string | undefined;
  spoolProblem: string | undefined;
  /** The records that are in memory alone, and that no caller waits for any more. */
  unsafe = 0;
  /** Those of them whose action was taken. */
  owed = 0;
  readonly counts = { spooled: 0, dropped: 0 };
  readonly #stream: Log<AuditBatch>;
  readonly #spool: Spool<SpooledBatch> | undefined;
  readonly #log: Logger;
  readonly #held = new Set<Parcel>();
  #heldBytes = 0;
  #untried: Parcel[] = [];
  #named: Parcel | undefined;
  #probe: Promise<boolean> | undefined;
  #retryAt = 0;
  #storedAs = 0;
  #pumping = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(stream: Log<AuditBatch>, spool: Spool<SpooledBatch> | undefined, log: Logger) {
    this.#stream = stream;
    this.#spool = spool;
    this.#log = log;
  }

  explain(nats: string | undefined = this.natsProblem, spool: string | undefined = this.spoolProblem): string {
    const causes = [nats ?? 'NATS did not answer'];
    if (this.#spool) causes.push(`the spool cannot take it: ${spool ?? 'its disk does not answer'}`);
    return causes.join(', and ');
  }

  /** With `id`, the one record is a batch of its own. */
  keep(records: readonly AuditRecord[], admitted: boolean, id?: string): Promise<unknown> {
    // Whoever gives an id tries again until all of its work is done, and must not fill the spool meanwhile.
    const named = this.#named;
    if (id !== undefined && id === named?.builder.id)
      return this.#held.has(named) ? named.safe.promise : Promise.resolve();
    if (!admitted && this.#heldBytes > mostHeldBytes) {
      this.counts.dropped += records.length;
      for (const audit of records) this.#log.error({ audit }, 'dropped an audit record');
      return Promise.reject(new Error(this.explain()));
    }
    const parcels = new Set(records.map((record) => this.#pack(record, admitted, id)));
    this.#timer ??= setInterval(() => this.#review(), retryMs / 2).unref();
    void this.#pump();
    return Promise.all([...parcels].map(({ safe }) => safe.promise));
  }

  /** Resolves when each record given so far is safe, or has been reported. */
  settled(): Promise<unknown> {
    return Promise.allSettled([...this.#held].map(({ safe }) => safe.promise));
  }

  /** Gives NATS the oldest batch again at once, and says whether it took it. True also if nothing is held. */
  probe(): Promise<boolean> {
    const [oldest] = this.#held;
    if (oldest === undefined) return Promise.resolve(true);
    oldest.open = false;
    this.#probe ??= this.#toNats(oldest).then(() => {
      this.#probe = undefined;
      return !this.#held.has(oldest);
    });
    return this.#probe;
  }

  close(): void {
    this.#untried = [];
    for (const parcel of this.#held) {
      this.#report(parcel);
      this.#release(parcel);
    }
  }

  #pack(record: AuditRecord, admitted: boolean, id: string | undefined): Parcel {
    const newest = this.#untried.at(-1);
    if (id === undefined && newest?.open && newest.admitted === admitted) {
      const before = newest.builder.bytes;
      if (newest.builder.add(record)) {
        this.#heldBytes += newest.builder.bytes - before;
        return newest;
      }
    }
    const parcel: Parcel = {
      builder: new BatchBuilder(record, id),
      admitted,
      safe: Promise.withResolvers(),
      deadline: performance.now() + longestWaitMs,
      after: Math.max(this.#storedAs, this.#spool?.forwardedAs ?? 0),
      open: id === undefined,
      triedAt: Number.POSITIVE_INFINITY,
      unanswered: 0,
      reported: false,
    };
    this.#held.add(parcel);
    this.#heldBytes += parcel.builder.bytes;
    this.#untried.push(parcel);
    if (id !== undefined) this.#named = parcel;
    return parcel;
  }

  #review(): void {
    for (const parcel of this.#held) if (performance.now() > parcel.deadline) this.#report(parcel);
    void this.#pump();
  }

  async #pump(): Promise<void> {
    if (this.#pumping) return;
    this.#pumping = true;
    for (;;) {
      await nextTurn();
      const retried = this.#dueAgain();
      const due = [...retried, ...this.#untried.splice(0)].filter((parcel) => this.#held.has(parcel));
      if (due.length === 0) break;
      const now = performance.now();
      for (const parcel of due) parcel.triedAt = now;
      await this.#attempt(due);
      if (retried.some((parcel) => this.#held.has(parcel))) this.#retryAt = now + retryMs;
    }
    this.#pumping = false;
  }

  #dueAgain(): Parcel[] {
    const now = performance.now();
    if (now < this.#retryAt) return [];
    const due = [...this.#held].filter(({ triedAt }) => now - triedAt >= retryMs);
    return due.sort((a, b) => Number(b.admitted) - Number(a.admitted)).slice(0, retriedAtOnce);
  }

  async #attempt(parcels: readonly Parcel[]): Promise<void> {
    const spool = this.#spool;
    if (spool?.waiting) await spool.refresh().catch(() => undefined);
    // Records follow those in the spool, which keeps their order, and only the first waits for a frozen NATS.
    if (spool?.waiting) await this.#toSpool(spool, parcels);
    const left = parcels.filter((parcel) => this.#held.has(parcel));
    if (left.length === 0) return;
    const behind = Boolean(spool?.waiting);
    const sent = Promise.all(left.map((parcel) => this.#toNats(parcel)));
    // An answer may be waiting behind whatever held this process up.
    if (!(await endsWithin(sent, spool ? promptMs : retryMs))) await nextTurn();
    if (spool && !behind) await this.#toSpool(spool, left);
    // Nothing was done that hangs on these, so nobody need wait out the outage for them.
    if (this.natsProblem) for (const parcel of left) if (!parcel.admitted) this.#report(parcel);
  }

  async #toNats(parcel: Parcel): Promise<void> {
    parcel.unanswered++;
    try {
      this.#storedAs = await this.#stream.append(parcel.builder.batch, parcel.builder.id);
      this.natsProblem = undefined;
      this.#release(parcel);
    } catch (error) {
      // A cluster refuses a repeat while it is still storing the first.
      if (parcel.unanswered > 1 || !this.#held.has(parcel)) return;
      this.natsProblem = messageOf(error).replace(/^cannot append to the audit log: /, '');
    } finally {
      parcel.unanswered--;
    }
  }

  /** Logins and refusals cost their caller nothing, so they get half of the room at most, and none that is promised. */
  async #toSpool(spool: Spool<SpooledBatch>, parcels: readonly Parcel[]): Promise<void> {
    const failed = (error: unknown): false => {
      this.spoolProblem = messageOf(error);
      return false;
    };
    let going = parcels.filter((parcel) => this.#held.has(parcel));
    if (going.some(({ admitted }) => !admitted)) {
      const bytes = going.reduce((sum, { builder }) => sum + builder.bytes, 0);
      const fits = await spool.makeRoom(spool.usedBytes + 2 * bytes + spool.promisedBytes).then(() => true, failed);
      if (!fits) going = going.filter(({ admitted }) => admitted);
    }
    if (going.length === 0) return;
    const items = going.map(({ builder, after }) => ({ batch: builder.batch, after }));
    if (!(await spool.append(items).then(() => true, failed))) return;
    this.spoolProblem = undefined;
    for (const parcel of going) {
      this.counts.spooled += parcel.builder.count;
      this.#release(parcel);
    }
  }

  #release(parcel: Parcel): void {
    if (!this.#held.delete(parcel)) return;
    this.#heldBytes -= parcel.builder.bytes;
    if (parcel.reported) this.#countUnsafe(parcel, -1);
    parcel.safe.resolve();
    if (this.#held.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
    this.natsProblem = undefined;
  }

  #report(parcel: Parcel): void {
    if (parcel.reported || !this.#held.has(parcel)) return;
    Object.assign(parcel, { reported: true, open: false });
    this.#countUnsafe(parcel, 1);
    const cause = this.explain();
    this.#log.error({ audit: recordsOf(parcel.builder.batch), cause }, 'could not store audit records');
    parcel.safe.reject(new Error(cause));
  }

  #countUnsafe({ builder, admitted }: Parcel, sign: 1 | -1): void {
    this.unsafe += sign * builder.count;
    if (admitted) this.owed += sign * builder.count;
  }
}
