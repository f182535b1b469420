import { randomUUID } from 'node:crypto';
import type { Site } from '../../../libs/data/link/site.ts';
import { sitesBucket } from '../../../libs/data/link/stores.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import type { Bus } from '../../../libs/platform/bus/types.ts';
import { createScopeRuleStore } from '../scope-rule-store.ts';

export type SiteFields = Pick<Site, 'description' | 'areas'>;

export interface Sites {
  /** From memory, by name. */
  list(): Site[];
  find(name: string): Site | undefined;
  /** Asks NATS for a site that it does not know yet, and refuses with NOT_FOUND. */
  get(name: string): Promise<Site>;
  create(name: string, fields: SiteFields): Promise<Site>;
  update(name: string, change: (site: Site) => SiteFields): Promise<Site>;
  delete(name: string): Promise<void>;
  /** With undefined for a site that was removed. */
  onChange(listener: (name: string, site: Site | undefined) => void): void;
  close(): void;
}

export async function watchSites(bus: Bus): Promise<Sites> {
  const bucket = bus.bucket<Site>(sitesBucket);
  const listeners: Parameters<Sites['onChange']>[0][] = [];
  const watch = bucket.watch((name, entry) => {
    for (const listener of listeners) listener(name, entry?.value);
  });
  await watch.loaded;
  const missing = (name: string): never => {
    throw new ManagementError('NOT_FOUND', `there is no site named "${name}": "tagbridge sites list" lists them`);
  };
  const find = (name: string): Site | undefined => watch.entries.get(name)?.value;

  return {
    find,
    list: () => [...watch.entries.values()].map(({ value }) => value).sort((a, b) => a.name.localeCompare(b.name)),
    get: async (name) => find(name) ?? (await bucket.get(name))?.value ?? missing(name),
    async create(name, fields) {
      // Rules may be left of an earlier site of this name, if its deletion was cut short.
      if ((await bucket.get(name)) === undefined) await createScopeRuleStore(bus).forget(name);
      const site = { name, id: randomUUID(), ...fields, createdAt: Date.now() };
      if ((await bucket.swap(name, site, 0)) !== undefined) return site;
      throw new ManagementError('EXISTS', `there is already a site named "${name}"`);
    },
    async update(name, change) {
      for (;;) {
        const { value, revision } = (await bucket.get(name)) ?? missing(name);
        const site = { ...value, ...change(value) };
        if ((await bucket.swap(name, site, revision)) !== undefined) return site;
      }
    },
    async delete(name) {
      if ((await bucket.get(name)) === undefined) missing(name);
      await bucket.delete(name);
      await createScopeRuleStore(bus).forget(name);
    },
    onChange: (listener) => void listeners.push(listener),
    close: () => watch.close(),
  };
}
