import type { TagConfig } from '../../../libs/core/model/device.ts';
import { isPattern, TagPatterns } from '../../../libs/core/model/tag-pattern.ts';
import { isGood } from '../../../libs/core/values/status.ts';
import { type Sample, sameValue, type TagValue } from '../../../libs/core/values/value.ts';
import { forScript } from '../../../libs/data/automation/tag-requests.ts';
import type { TagAccess, TagSubscription } from '../../../libs/data/tag-access/types.ts';
import type { ScriptConfig } from '../../../libs/plant/model/automation.ts';
import type { Runner } from '../runner.ts';

/** How often a `scan: demand` tag is polled for a script. */
const demandMs = 250;

interface Watcher {
  readonly script: string;
  /** Each tag's last Good value. A change that comes by two of the script's entries thus starts it once. */
  readonly last: Map<string, TagValue>;
}

/**
 * Starts scripts as tags change. A tag's first Good value is no change: the replica before this one may have acted on
 * it, and a script's write never happens twice.
 */
export class ChangeTriggers {
  readonly #tags: TagAccess;
  readonly #runner: Runner;
  /** By the path or pattern that they list. */
  #watchers = new Map<string, Watcher[]>();
  #subscriptions: TagSubscription[] = [];
  #closed = false;

  constructor(tags: TagAccess, runner: Runner) {
    this.#tags = tags;
    this.#runner = runner;
  }

  /** Calls must not overlap. */
  async configure(scripts: readonly ScriptConfig[]): Promise<void> {
    const before = new Map([...this.#watchers.values()].flat().map(({ script, last }) => [script, last]));
    this.#watchers = new Map();
    for (const { name: script, onChange = [] } of scripts) {
      const watcher = { script, last: before.get(script) ?? new Map<string, TagValue>() };
      const wanted = new TagPatterns(onChange);
      for (const path of watcher.last.keys()) if (!wanted.matches(path)) watcher.last.delete(path);
      for (const entry of onChange) this.#watchers.set(entry, [...(this.#watchers.get(entry) ?? []), watcher]);
    }
    const entries = [...this.#watchers.keys()];
    const paths = entries.filter((entry) => !isPattern(entry));
    // The old ones stay until the new ones are there, so that a generation loses no change.
    const results = await Promise.allSettled([
      this.#tags.subscribe(paths, demandMs, (path, sample, tag) => this.#see(path, path, sample, tag)),
      ...entries
        .filter(isPattern)
        .map((pattern) =>
          this.#tags.subscribeMatching([pattern], demandMs, (path, sample, tag) =>
            this.#see(pattern, path, sample, tag),
          ),
        ),
    ]);
    const opened = results.flatMap((result) => (result.status === 'fulfilled' ? result.value : []));
    const failure = results.find((result) => result.status === 'rejected');
    const isKept = failure === undefined && !this.#closed;
    for (const subscription of isKept ? this.#subscriptions : opened) subscription.close();
    if (isKept) this.#subscriptions = opened;
    if (failure) throw failure.reason;
  }

  close(): void {
    this.#closed = true;
    for (const subscription of this.#subscriptions) subscription.close();
  }

  #see(entry: string, path: string, { status, value, timeMs }: Sample, tag: TagConfig | undefined): void {
    for (const { script, last } of this.#watchers.get(entry) ?? []) {
      // Under a pattern, a tag that has gone and comes again is a new one.
      if (tag === undefined && entry !== path) last.delete(path);
      if (!isGood(status) || value === null) continue;
      const previous = last.get(path);
      last.set(path, value);
      if (previous === undefined || sameValue(previous, value)) continue;
      const change = { path, value: forScript(value, tag), previous: forScript(previous, tag) };
      void this.#runner.trigger(script, { kind: 'change', time: timeMs, ...change });
    }
  }
}
