import type { TagConfig } from '../../../libs/core/model/device.ts';
import { isGood } from '../../../libs/core/values/status.ts';
import { type Sample, sameValue, type TagValue } from '../../../libs/core/values/value.ts';
import { forScript } from '../../../libs/data/automation/tag-requests.ts';
import type { TagAccess, TagSubscription } from '../../../libs/data/tag-access/types.ts';
import type { ScriptConfig } from '../../../libs/plant/model/automation.ts';
import type { Runner } from '../runner.ts';

/** How often a `scan: demand` tag is polled for a script. */
const demandMs = 250;

/**
 * Starts scripts as tags change. A tag's first Good value is no change: the replica before this one may have acted on
 * it, and a script's write never happens twice.
 */
export class ChangeTriggers {
  readonly #tags: TagAccess;
  readonly #runner: Runner;
  readonly #last = new Map<string, TagValue>();
  #scripts = new Map<string, string[]>();
  #subscription: TagSubscription | undefined;

  constructor(tags: TagAccess, runner: Runner) {
    this.#tags = tags;
    this.#runner = runner;
  }

  /** Calls must not overlap. */
  async configure(scripts: readonly ScriptConfig[]): Promise<void> {
    this.#scripts = new Map();
    for (const { name, onChange = [] } of scripts) {
      for (const path of onChange) this.#scripts.set(path, [...(this.#scripts.get(path) ?? []), name]);
    }
    for (const path of this.#last.keys()) if (!this.#scripts.has(path)) this.#last.delete(path);
    // The old one stays until the new one is there, so that a generation loses no change.
    const old = this.#subscription;
    this.#subscription = await this.#tags.subscribe([...this.#scripts.keys()], demandMs, this.#see);
    old?.close();
  }

  close(): void {
    this.#subscription?.close();
  }

  readonly #see = (path: string, { status, value, timeMs }: Sample, tag: TagConfig | undefined): void => {
    const scripts = this.#scripts.get(path);
    if (scripts === undefined || !isGood(status) || value === null) return;
    const previous = this.#last.get(path);
    this.#last.set(path, value);
    if (previous === undefined || sameValue(previous, value)) return;
    const change = { path, value: forScript(value, tag), previous: forScript(previous, tag) };
    for (const script of scripts) void this.#runner.trigger(script, { kind: 'change', time: timeMs, ...change });
  };
}
