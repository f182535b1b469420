import type { History, Violation } from '../history.ts';
import { checkLive } from './live.ts';
import { checkAudit, checkRecorded } from './records.ts';
import { checkGenerations, checkRecovery } from './recovery.ts';
import { checkSink } from './sink.ts';
import { checkValues } from './values.ts';
import { checkOwners, checkWrites } from './writes.ts';

const ofEveryRelease = [checkWrites, checkOwners, checkValues, checkGenerations, checkRecovery];

/**
 * Every breach of a promise that the history shows. Pure: it reads no clock and asks nobody. Pods of the first release
 * do not make promises 7 and 8, so a run that is `mixed` with older pods is not held to them.
 */
export function check(history: History, { mixed = false } = {}): Violation[] {
  const parts = mixed ? ofEveryRelease : [...ofEveryRelease, checkLive, checkRecorded, checkSink, checkAudit];
  return parts.flatMap((part) => [...part(history)]);
}
