// NATS syncs once for each message, so the records of one moment share a message.
import { randomBytes } from 'node:crypto';
import type { AuditRecord } from './entry.ts';

/** A message of the audit log. It is its own first record, so a release that knows no batches reads it as that. */
export interface AuditBatch extends AuditRecord {
  /** The same in every attempt to store it. Absent in what an older release stored. */
  readonly id?: string;
  /** The records after the first, each without the fields that are as in the first. */
  readonly more?: readonly Partial<AuditRecord>[];
}

export const mostRecords = 1000;
/** Passed only by a record that is alone. A reader fetches a thousand messages at once. */
const mostBytes = 65_536;
const shareable = ['time', 'user', 'via', 'action', 'outcome'] as const;

export function recordsOf({ id: _, more = [], ...first }: AuditBatch): AuditRecord[] {
  const { detail: __, ...shared } = first;
  return [first, ...more.map((own) => ({ ...shared, ...own }))];
}

export class BatchBuilder {
  readonly id: string;
  /** About the size of its JSON. */
  bytes: number;
  readonly #first: AuditRecord;
  readonly #more: Partial<AuditRecord>[] = [];

  constructor(first: AuditRecord, id: string = randomBytes(12).toString('base64url')) {
    this.id = id;
    this.#first = first;
    this.bytes = sizeOf(first);
  }

  get count(): number {
    return this.#more.length + 1;
  }

  get batch(): AuditBatch {
    return { ...this.#first, id: this.id, ...(this.#more.length > 0 && { more: this.#more }) };
  }

  /** False if the record needs another batch. */
  add(record: AuditRecord): boolean {
    if (this.count === mostRecords) return false;
    const own: Record<string, unknown> = { entity: record.entity, detail: record.detail };
    for (const key of shareable) if (record[key] !== this.#first[key]) own[key] = record[key];
    const bytes = this.bytes + sizeOf(own);
    if (bytes > mostBytes) return false;
    this.bytes = bytes;
    this.#more.push(own);
    return true;
  }
}

function sizeOf(value: object): number {
  return Buffer.byteLength(JSON.stringify(value)) + 1;
}
