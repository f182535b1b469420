import type { TagConfig } from '../../core/model/device.ts';
import { statusTags } from '../../core/model/status-tags.ts';

/** A device's tags as consumers list them: the generation's, then the status tags, then the discovered ones. */
export class Layout {
  static readonly empty = new Layout([], [], []);
  static readonly #shared = new WeakMap<readonly TagConfig[], Layout>();
  readonly listed: readonly TagConfig[];
  readonly discovered: readonly TagConfig[];
  readonly tags: readonly TagConfig[];
  #indexes: Map<string, number> | undefined;

  private constructor(listed: readonly TagConfig[], own: readonly TagConfig[], discovered: readonly TagConfig[]) {
    this.listed = listed;
    this.discovered = discovered;
    this.tags = listed.concat(own, discovered);
  }

  /** The same object for the same list, so that devices of one template share it. */
  static of(listed: readonly TagConfig[]): Layout {
    const layout = Layout.#shared.get(listed) ?? new Layout(listed, statusTags, []);
    Layout.#shared.set(listed, layout);
    return layout;
  }

  withDiscovered(found: readonly TagConfig[]): Layout {
    const base = Layout.of(this.listed);
    const added = found.filter(({ name }) => base.indexOf(name) === undefined);
    if (JSON.stringify(added) === JSON.stringify(this.discovered)) return this;
    return added.length === 0 ? base : new Layout(this.listed, statusTags, added);
  }

  indexOf(name: string): number | undefined {
    if (this.#indexes === undefined) {
      this.#indexes = new Map();
      for (const [index, tag] of this.tags.entries()) this.#indexes.set(tag.name, index);
    }
    return this.#indexes.get(name);
  }

  find(name: string): TagConfig | undefined {
    return this.tags[this.indexOf(name) ?? -1];
  }
}
