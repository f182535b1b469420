import { setTimeout as sleep } from 'node:timers/promises';
import { chunks } from '../../../libs/core/helpers/chunks.ts';
import { splitTagPath, type TagConfig } from '../../../libs/core/model/device.ts';
import { checkValue } from '../../../libs/core/values/check-value.ts';
import { sampleBytes } from '../../../libs/core/values/sample-bytes.ts';
import { isBad, messageOf, orStatusError, Status, StatusError } from '../../../libs/core/values/status.ts';
import { type Outcome, outcomeOf } from '../../../libs/core/values/value.ts';
import { toWirePrincipal } from '../../../libs/data/link/caller.ts';
import { type WireWrite, writeTags } from '../../../libs/data/link/tags.ts';
import { toWireValue } from '../../../libs/data/link/tags-codec.ts';
import { type ErrorCode, ManagementError } from '../../../libs/data/management/error.ts';
import { ownerTimeoutMs } from '../../../libs/data/tag-access/by-device.ts';
import type { TagWrite } from '../../../libs/data/tag-access/types.ts';
import { writeEntry } from '../../../libs/data/tag-access/write-audit.ts';
import { endsWithin } from '../../../libs/platform/runtime/shutdown.ts';
import {
  type Admission,
  type AuditEntry,
  type AuditLog,
  unaudited,
  usualRecordBytes,
} from '../../../libs/security/audit/audit-log.ts';
import { longestValue } from '../../../libs/security/audit/bound.ts';
import type { Principal } from '../../../libs/security/auth/principal.ts';
import { refuseWrite } from '../../../libs/security/auth/write-rights.ts';
import type { SiteFeed } from './site-feed.ts';
import type { SiteLine } from './site-line.ts';

/** One write on its way. */
interface Job {
  readonly principal: Principal;
  readonly write: TagWrite;
  readonly tag: TagConfig | undefined;
  readonly done: (outcome: Outcome) => void;
}

interface Sendable extends Job {
  readonly tag: TagConfig;
  readonly device: string;
}

/** A write that was longer on its way is not carried out: its operator has seen it fail by then. */
const beginWithinMs = 2000;
const mostCallsAtOnce = 16;
const failureWaitMs = 250;
const nothingDone: readonly ErrorCode[] = ['SITE_OFFLINE', 'NOT_RUN', 'UNSUPPORTED', 'TOO_MANY', 'BAD_REQUEST'];

/**
 * Checks, orders, sends and audits the writes to one site, which checks and audits them again. A device has one call
 * under way, and its next takes all that came meanwhile.
 */
export class SiteWrites {
  readonly #line: SiteLine;
  readonly #feeds: ReadonlyMap<string, SiteFeed>;
  readonly #audit: AuditLog;
  readonly #waiting = new Map<string, Sendable[]>();
  readonly #busy = new Set<string>();
  readonly #wroteAt = new Map<string, number>();

  constructor(line: SiteLine, feeds: ReadonlyMap<string, SiteFeed>, audit: AuditLog) {
    this.#line = line;
    this.#feeds = feeds;
    this.#audit = audit;
  }

  sinceWriteMs(device: string): number {
    return this.#busy.has(device) ? 0 : performance.now() - (this.#wroteAt.get(device) ?? Number.NEGATIVE_INFINITY);
  }

  /** Takes its place in each device's queue before it returns. `principal` has the rights that hold at this site. */
  write(principal: Principal, writes: readonly TagWrite[]): Promise<Outcome[]> {
    const refused: [Job, Outcome][] = [];
    const outcomes = writes.map((write) => {
      const { promise, resolve: done } = Promise.withResolvers<Outcome>();
      const [device, name] = splitTagPath(write.path);
      const tag = this.#feeds.get(device)?.find(name);
      const job = { principal, write, tag, done };
      const refusal = tag ? refuse(principal, write, tag) : (write.refusal ?? unknownTag);
      if (refusal !== undefined) refused.push([job, refusal]);
      else if (tag !== undefined) this.#queueOf(device).push({ ...job, tag, device });
      return promise;
    });
    this.#finish(refused);
    // Not at once, so that the other devices of the same request share the calls.
    setImmediate(() => this.#sendReady());
    return Promise.all(outcomes);
  }

  #queueOf(device: string): Sendable[] {
    const queue = this.#waiting.get(device) ?? [];
    this.#waiting.set(device, queue);
    return queue;
  }

  #take(device: string): Sendable[] {
    const jobs = this.#waiting.get(device) ?? [];
    this.#waiting.delete(device);
    return jobs;
  }

  #sendReady(): void {
    const ready = [...this.#waiting.keys()].filter((device) => !this.#busy.has(device));
    if (ready.length === 0) return;
    for (const devices of chunks(ready, Math.ceil(ready.length / mostCallsAtOnce))) void this.#send(devices);
  }

  async #send(devices: readonly string[]): Promise<void> {
    for (const device of devices) this.#busy.add(device);
    const jobs = devices.flatMap((device) => this.#take(device));
    let admission: Admission | undefined;
    let outcomes: readonly Outcome[];
    let mayStillBegin: Promise<void> | undefined;
    try {
      const bytes = jobs.reduce(
        (sum, { write }) => sum + usualRecordBytes + Math.min(sampleBytes(write.value), longestValue),
        0,
      );
      admission = await this.#audit.admit(bytes);
      outcomes = await this.#call(jobs);
    } catch (error) {
      const isUnsent =
        admission === undefined || (error instanceof ManagementError && nothingDone.includes(error.code));
      const unknown = { status: Status.BadTimeout, reason: `sent, and the outcome is unknown: ${messageOf(error)}` };
      outcomes = jobs.map(() => (isUnsent ? notSent(messageOf(error)) : unknown));
      if (!isUnsent) mayStillBegin = sleep(beginWithinMs);
    }
    const ended = jobs.map((job, at): [Sendable, Outcome] => [job, outcomes[at] as Outcome]);
    this.#finish(ended, admission);
    // No later write may overtake one that is still in the link.
    if (mayStillBegin !== undefined) await mayStillBegin;
    // What waited behind a failure is not carried across it.
    const lost = ended.filter(([, { status }]) => status === Status.BadTimeout || status === Status.BadNotConnected);
    const behind = lost.flatMap(([{ device }]) => this.#take(device));
    this.#finish(behind.map((job) => [job, notSent('the write before it found the site or the device lost')]));
    for (const device of devices) {
      this.#busy.delete(device);
      this.#wroteAt.set(device, performance.now());
    }
    this.#sendReady();
  }

  async #call(jobs: readonly Sendable[]): Promise<Outcome[]> {
    const { site } = this.#line;
    const runs: { principal: Principal; writes: WireWrite[] }[] = [];
    let slowestMs = 0;
    for (const { principal, write, tag, device } of jobs) {
      if (runs.at(-1)?.principal !== principal) runs.push({ principal, writes: [] });
      runs
        .at(-1)
        ?.writes.push({ ...toWireValue(write.value, tag), path: write.path, firstElement: write.firstElement });
      slowestMs = Math.max(slowestMs, this.#feeds.get(device)?.device.timeoutMs ?? 0);
    }
    const parts = runs.map(({ principal, writes }) => ({ principal: toWirePrincipal(principal, site), writes }));
    const timeoutMs = ownerTimeoutMs(slowestMs, jobs.length) + 2 * beginWithinMs;
    const { outcomes } = await this.#line.callPromptly(writeTags, { parts }, { timeoutMs, beginWithinMs });
    if (outcomes.length !== jobs.length) throw new Error(`the answer of ${site} does not fit the writes`);
    return outcomes;
  }

  #finish(ended: readonly (readonly [Job, Outcome])[], admission?: Admission): void {
    if (ended.length === 0) return;
    const entries = ended.map(([{ principal, write, tag }, outcome]) =>
      siteEntry(this.#line.site, principal, write, outcome, tag),
    );
    const recorded = (admission ?? this.#audit).record(entries);
    // Only a write that was acknowledged needs its record first.
    const awaited = ended.some(([, { status }]) => !isBad(status)) ? recorded : endsWithin(recorded, failureWaitMs);
    const answer = (tell: (outcome: Outcome) => Outcome): void => {
      for (const [job, outcome] of ended) job.done(tell(outcome));
    };
    awaited.then(
      () => answer((outcome) => outcome),
      (cause: unknown) => answer((outcome) => unaudited(outcome, cause)),
    );
  }
}

const unknownTag: Outcome = { status: Status.BadNodeIdUnknown, reason: 'no such tag' };

function notSent(reason: string): Outcome {
  return { status: Status.BadNotConnected, reason: `not sent: ${reason}` };
}

/** Whether the site lets its centre write is for the site to say, and to audit. */
function refuse(principal: Principal, { refusal, value, firstElement }: TagWrite, tag: TagConfig): Outcome | undefined {
  const refused = refuseWrite(principal, tag.access) ?? refusal;
  if (refused !== undefined) return refused;
  const checked = orStatusError(() => checkValue(value, tag, firstElement));
  return checked instanceof StatusError ? outcomeOf(checked) : undefined;
}

/** The centre's record of a write. Only the site's has the old value. */
export function siteEntry(site: string, ...write: Parameters<typeof writeEntry>): AuditEntry {
  const { entity, detail, ...entry } = writeEntry(...write);
  return { ...entry, entity: `site:${site}/${entity}`, detail: { ...(detail as object), old: undefined } };
}
