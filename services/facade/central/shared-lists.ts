import { createHash } from 'node:crypto';
import type { TagConfig } from '../../../libs/core/model/device.ts';
import type { WireTag } from '../../../libs/data/link/tags.ts';
import { fromWireTag } from '../../../libs/data/link/tags-codec.ts';

export interface ListUser {
  readonly isWatched: boolean;
  /** Lets go of the list. */
  forget(): void;
}

export interface TagList {
  readonly tags: readonly TagConfig[];
  readonly indexes: ReadonlyMap<string, number>;
  readonly users: Set<ListUser>;
  /** By `performance.now()`. */
  usedAt: number;
}

interface Held extends TagList {
  readonly bytes: number;
  /** Its keys in `#byLayout`. */
  readonly layouts: Set<string>;
}

/** Of JSON: about 600,000 tags. */
const usualBytes = 48 * 2 ** 20;
/** A list that was used this lately may be in the middle of a request. */
const inUseMs = 10_000;

/**
 * The tag lists that have been fetched. Equal lists are held once, whichever sites have them. That is told by their
 * content: a layout id is only a site's word, and counts only for that site.
 */
export class SharedLists {
  readonly #mostBytes: number;
  readonly #byContent = new Map<string, Held>();
  readonly #byLayout = new Map<string, Held>();
  #bytes = 0;

  constructor(mostBytes = usualBytes) {
    this.#mostBytes = mostBytes;
  }

  get bytes(): number {
    return this.#bytes;
  }

  find(site: string, layout: string): TagList | undefined {
    return this.#byLayout.get(`${site}/${layout}`);
  }

  /** Throws if the lists in use leave no room for it. */
  add(site: string, layout: string, wire: readonly WireTag[]): TagList {
    const json = JSON.stringify(wire);
    const content = createHash('sha256').update(json).digest('base64url');
    const list = this.#byContent.get(content) ?? this.#hold(wire, json.length);
    const key = `${site}/${layout}`;
    this.#byContent.set(content, list);
    this.#byLayout.set(key, list);
    list.layouts.add(key);
    list.usedAt = performance.now();
    return list;
  }

  #hold(wire: readonly WireTag[], bytes: number): Held {
    this.#makeRoom(bytes);
    this.#bytes += bytes;
    const byName = new Map(wire.flatMap((tag) => fromWireTag(tag) ?? []).map((tag) => [tag.name, tag]));
    const tags = [...byName.values()];
    const indexes = new Map(tags.map(({ name }, index) => [name, index]));
    return { tags, indexes, bytes, users: new Set(), layouts: new Set(), usedAt: 0 };
  }

  #makeRoom(bytes: number): void {
    const fits = (): boolean => this.#bytes + bytes <= this.#mostBytes;
    if (fits()) return;
    const isIdle = ({ users, usedAt }: Held): boolean =>
      users.size === 0 || (performance.now() - usedAt > inUseMs && ![...users].some(({ isWatched }) => isWatched));
    const idle = bytes > this.#mostBytes ? [] : [...this.#byContent].filter(([, list]) => isIdle(list));
    for (const [content, list] of idle.sort(([, a], [, b]) => a.usedAt - b.usedAt)) {
      this.#byContent.delete(content);
      this.#bytes -= list.bytes;
      for (const key of list.layouts) if (this.#byLayout.get(key) === list) this.#byLayout.delete(key);
      for (const user of [...list.users]) user.forget();
      if (fits()) return;
    }
    throw new Error(`the tag lists in use would pass ${Math.round(this.#mostBytes / 2 ** 20)} MiB`);
  }
}
