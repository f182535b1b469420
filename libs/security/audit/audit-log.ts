import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Logger } from 'pino';
import { isBad, messageOf, Status, statusName } from '../../core/values/status.ts';
import type { Outcome } from '../../core/values/value.ts';
import type { Bus } from '../../platform/bus/types.ts';
import { endsWithin } from '../../platform/runtime/shutdown.ts';
import type { AuditBatch } from './batch.ts';
import { type AuditEntry, type AuditRecord, boundEntry } from './entry.ts';
import type { SpooledBatch } from './forward.ts';
import { Keeper } from './keeper.ts';
import type { Spool } from './spool.ts';
import { auditLog } from './stores.ts';

export type { AuditEntry, AuditRecord } from './entry.ts';

/** The leave to take an action. Call `record` once, whatever became of the action, and before it is acknowledged. */
export interface Admission {
  /** Resolves once the entries are safe, and rejects with the cause if they are not after a few seconds. */
  record(entries: readonly AuditEntry[], id?: string): Promise<void>;
}

/** A record is safe once it is on disk, in NATS or in the spool. One that is not goes to the service's own log too. */
export interface AuditLog {
  /**
   * Ask before an action that changes something. Rejects, with a reason for the caller, if its records could not be
   * kept. `bytes` is how large they may be.
   */
  admit(bytes?: number): Promise<Admission>;
  /** Resolves once the entries are safe, and rejects if they are not. A repeat with the same `id` is stored once. */
  record(entries: AuditEntry | readonly AuditEntry[], id?: string): Promise<void>;
  /** The same without waiting, for logins and refusals. */
  note(entry: AuditEntry): void;
  /** Resolves when each record given so far is safe, or is known not to be. */
  settled(): Promise<unknown>;
}

/** Enough for a record with a path, a number or two, and a reason. */
export const usualRecordBytes = 512;
/** Left free beyond what is promised, for records that turn out larger. */
const spareBytes = 65_536;
const answerMs = 1000;

/**
 * What a caller is told whose action was taken, but whose record is not safe. It must not pass for acknowledged, nor
 * for not done, so it gets the status that has it look. A refusal stays what it is.
 */
export function unaudited(outcome: Outcome, cause: unknown): Outcome {
  if (isBad(outcome.status)) return outcome;
  const done = `carried out (${statusName(outcome.status)}), but its audit record is not stored`;
  return { status: Status.BadTimeout, reason: `${done}: ${messageOf(cause)}` };
}

export function createAuditLog(
  bus: Bus,
  log: Logger,
  spool?: Spool<SpooledBatch>,
): AuditLog & { readonly keeper: Keeper } {
  const keeper = new Keeper(bus.log<AuditBatch>(auditLog), spool, log);

  async function keep(entries: readonly AuditEntry[], admitted: boolean, id?: string): Promise<void> {
    const time = Date.now();
    const records = entries.map((entry): AuditRecord => ({ time, ...boundEntry(entry) }));
    if (records.length > 0) await keeper.keep(records, admitted, id);
  }

  /** A frozen NATS passes for connected for some seconds, and one that has failed may be well again, so it is asked. */
  async function doubtNats(): Promise<string | undefined> {
    if (!bus.connected) return 'NATS is not connected';
    const failing = keeper.natsProblem !== undefined || keeper.owed > 0;
    let works = false;
    const asked = (failing ? keeper.probe() : bus.flush().then(() => true)).then((answer) => (works = answer));
    // The answer may be waiting behind whatever held this process up.
    if (!(await endsWithin(asked, answerMs).catch(() => true))) await nextTurn();
    return works ? undefined : (keeper.natsProblem ?? 'NATS did not answer');
  }

  async function findRoom(): Promise<string | undefined> {
    if (spool === undefined || keeper.owed > 0) return doubtNats().then((doubt) => doubt && keeper.explain(doubt));
    const wanted = spool.promisedBytes + spareBytes;
    if (spool.roomBytes >= wanted) return undefined;
    try {
      await spool.makeRoom(wanted);
      return undefined;
    } catch (error) {
      const doubt = (await doubtNats()) ?? (spool.waiting > 0 ? 'NATS has not taken the earlier records' : undefined);
      // A batch that is merely larger than the spool can still go to NATS. A full disk is NATS's too.
      const isFull = ((error as Error).cause as NodeJS.ErrnoException).code === 'ENOSPC';
      if (doubt === undefined && !isFull) return undefined;
      return keeper.explain(doubt ?? 'NATS has no room', messageOf(error));
    }
  }

  return {
    keeper,
    async admit(bytes = usualRecordBytes) {
      if (spool) spool.promisedBytes += bytes;
      const release = (): void => {
        if (spool) spool.promisedBytes -= bytes;
      };
      const problem = await findRoom();
      if (problem === undefined) return { record: (entries, id) => keep(entries, true, id).finally(release) };
      release();
      throw new Error(`no audit record could be kept: ${problem}`);
    },
    record: (entries, id) => keep([entries].flat(), false, id),
    note: (entry) => void keep([entry], false).catch(() => undefined),
    settled: () => keeper.settled(),
  };
}
