import { chunks } from '../../../libs/core/helpers/chunks.ts';
import { takeTurn } from '../../../libs/core/helpers/turns.ts';
import type { Sample } from '../../../libs/core/values/value.ts';
import type { AlarmEvent } from '../../../libs/data/alarms/event.ts';
import type { EventQuery } from '../../../libs/data/history/query.ts';
import type { TimeSpan } from '../../../libs/platform/clock/timeline.ts';
import { earliestMs, latestMs } from '../series.ts';
import type { Changes, HistoryStore, Limits } from '../store.ts';
import { Chunks } from './chunks.ts';
import { Database } from './database.ts';

/** Pruning goes this far below the size limit, so that it need not run after every write. */
const lowWater = 0.96;
/** A transaction's log needs room on the disk, which may be nearly full when pruning. */
const tagsPerDeletion = 500;
/** A time this far ahead is from a wrong clock, and not from one that differs a little. */
const aheadFromMs = 3_600_000;

export class SqliteStore implements HistoryStore {
  readonly #database: Database;
  readonly #chunks: Chunks;
  #tags: Map<string, number>;

  constructor(file: string, reserveBytes: number) {
    this.#database = new Database(file, reserveBytes);
    this.#chunks = new Chunks(this.#database);
    this.#tags = this.#loadTags();
  }

  get bytes(): number {
    return this.#database.usedBytes;
  }

  paths(): Iterable<string> {
    return this.#tags.keys();
  }

  note<T>(name: string): T | undefined {
    const row = this.#database.get<{ json: string }>('SELECT json FROM notes WHERE name = ?', name);
    return row && (JSON.parse(row.json) as T);
  }

  samples(path: string, fromMs: number, backward: boolean): Iterable<Sample> {
    const tag = this.#tags.get(path);
    return tag === undefined ? [] : this.#chunks.read(tag, fromMs, backward);
  }

  events({ startMs, endMs, backward, after, limit, namespace, area, device }: EventQuery): AlarmEvent[] {
    const [time, id] = after?.split(':') ?? [startMs, backward ? '~' : ''];
    const [beyond, within, order, step] = backward ? ['<', '>', 'DESC', -1] : ['>', '<', 'ASC', 1];
    const stopMs = endMs === startMs ? startMs + step : (endMs ?? step * latestMs);
    const rows = this.#database.all<{ json: string }>(
      `SELECT json FROM events WHERE (time, id) ${beyond} (?, ?) AND time ${within} ?
        AND namespace = coalesce(?, namespace) AND device = coalesce(?, device) AND instr('/' || area || '/', ?) = 1
        ORDER BY time ${order}, id ${order} LIMIT ?`,
      ...[Number(time), id ?? '', stopMs, namespace ?? null, device ?? null, area ? `/${area}/` : '/', limit],
    );
    return rows.map(({ json }) => JSON.parse(json) as AlarmEvent);
  }

  write({ samples = new Map(), events = [], notes }: Changes): Promise<void> {
    const database = this.#database;
    return this.#transact(true, async () => {
      for (const [path, added] of samples) {
        await takeTurn();
        const tag = this.#tags.get(path) ?? database.run('INSERT INTO tags (path) VALUES (?)', path);
        this.#tags.set(path, tag);
        this.#chunks.add(tag, added);
      }
      for (const event of events) {
        const { time, id, namespace, area = '', device } = event;
        const sql = 'INSERT OR IGNORE INTO events VALUES (?, ?, ?, ?, ?, ?)';
        database.run(sql, Math.floor(time), id, namespace, area, device, JSON.stringify(event));
      }
      for (const [name, value] of Object.entries(notes)) {
        database.run('INSERT OR REPLACE INTO notes VALUES (?, ?)', name, JSON.stringify(value));
      }
    });
  }

  async prune({ expired, maxBytes, nowMs }: Limits): Promise<void> {
    if (expired) await this.#delete(expired);
    // What was dated ahead has a horizon of its own, or the room for it would be made by deleting all the rest.
    const aheadMs = nowMs + aheadFromMs;
    let [pastMs, futureMs] = [Math.max(earliestMs, expired?.beforeMs ?? earliestMs), aheadMs];
    for (let limit = maxBytes; this.bytes > limit; limit = (maxBytes * (1 + lowWater)) / 2) {
      const middleOf = (rows: string, order: string): number =>
        this.#middleOf(
          `${rows} WHERE (time >= ? AND time < ?) OR time >= ? ORDER BY ${order}`,
          [pastMs, aheadMs, futureMs],
          this.bytes - lowWater * maxBytes,
        );
      const ofSamples = middleOf('last AS time, length(samples) AS size FROM chunks', 'id');
      const ofEvents = middleOf('time, length(json) AS size FROM events', 'time');
      const isAhead = ofSamples >= aheadMs && Number.isFinite(ofSamples);
      const beforeMs = (isAhead ? ofSamples : Math.min(ofSamples, ofEvents)) + 1;
      if (beforeMs === Number.POSITIVE_INFINITY) break;
      await this.#delete({ fromMs: beforeMs > aheadMs ? aheadMs : earliestMs, beforeMs });
      if (beforeMs > aheadMs) futureMs = beforeMs;
      else pastMs = beforeMs;
    }
    while (this.#database.shrink(maxBytes)) await takeTurn();
  }

  close(): void {
    this.#database.close();
  }

  /** The median time of the oldest rows that make up `bytes`. A few with a wrong time do not move it. */
  #middleOf(rows: string, bounds: readonly number[], bytes: number): number {
    const times: number[] = [];
    let left = bytes;
    for (const { time, size } of this.#database.iterate<{ time: number; size: number }>(`SELECT ${rows}`, ...bounds)) {
      left -= size + 40;
      if (times.push(time) >= 500_000 || left <= 0) break;
    }
    return Float64Array.from(times).sort()[(times.length - 1) >> 1] ?? Number.POSITIVE_INFINITY;
  }

  async #delete({ fromMs, beforeMs }: TimeSpan): Promise<void> {
    for (const tags of chunks([...this.#tags.values()], tagsPerDeletion)) {
      await this.#transact(false, async () => {
        for (const tag of tags) {
          await takeTurn();
          this.#chunks.deleteBetween(tag, fromMs, beforeMs);
        }
      });
    }
    await this.#transact(false, async () => {
      this.#database.run('DELETE FROM events WHERE time >= ? AND time < ?', fromMs, beforeMs);
    });
  }

  async #transact(grows: boolean, work: () => Promise<void>): Promise<void> {
    try {
      await this.#database.transact(grows, work);
    } catch (error) {
      this.#chunks.forget();
      this.#tags = this.#loadTags();
      throw error;
    }
  }

  #loadTags(): Map<string, number> {
    const rows = this.#database.all<{ id: number; path: string }>('SELECT id, path FROM tags');
    return new Map(rows.map(({ id, path }) => [path, id]));
  }
}
