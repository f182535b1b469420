import { dayMs, type Rights } from '../../platform/bus/layout.ts';
import type { LogSpec } from '../../platform/bus/types.ts';

/** Recorded changes on their way to their consumers, each entry a `Batch`. Stored data has the stream under this name. */
export const journalLog: LogSpec = { name: 'history', maxAgeMs: 7 * dayMs, maxBytes: 2 ** 29, transit: true };

/** A pod has added a batch. The message is empty. No role but the control plane's may have NATS push a log to it. */
export const journalNews = (): string => 'tagbridge.journal.news';
/** See `requestRestatement`. */
export const restatementRequests = (): string => 'tagbridge.journal.restate';

export const readsJournal: Rights = { read: [journalLog], write: [restatementRequests] };
/** For a consumer that also waits with `more`. */
export const followsJournal: Rights = { ...readsJournal, read: [journalLog, journalNews] };
export const writesJournal: Rights = { read: [restatementRequests], write: [journalLog, journalNews] };
