// A subject's sites are kept in its own record, so its roles and where they hold always change together.
import type { ScopeSubject } from '../../libs/data/management/scope-rules.ts';
import type { Bucket, Bus } from '../../libs/platform/bus/types.ts';
import { updateRecord } from '../../libs/platform/bus/update.ts';
import { AccessError } from '../../libs/security/auth/error.ts';
import type { SiteScoped } from '../../libs/security/auth/principal.ts';
import { foldName } from '../../libs/security/auth/rights.ts';
import { mappingKey } from '../../libs/security/auth/role-mappings.ts';
import { apiKeysBucket, roleMappingsBucket, usersBucket } from '../../libs/security/auth/stores.ts';

export type ScopedSubject = ScopeSubject & SiteScoped;

export interface ScopeRuleStore {
  /** Those that are scoped. */
  list(): Promise<ScopedSubject[]>;
  add(subject: ScopeSubject, site: string): Promise<ScopedSubject>;
  /** Without its last site, the subject has its roles nowhere. */
  remove(subject: ScopeSubject, site: string): Promise<ScopedSubject>;
  /** Makes its roles hold everywhere. */
  lift(subject: ScopeSubject): Promise<ScopedSubject>;
  /** Removes a site from every subject. */
  forget(site: string): Promise<void>;
}

type Stored = SiteScoped & { readonly name: string; readonly kind?: ScopeSubject['kind'] };
type Sites = SiteScoped['sites'];

export function createScopeRuleStore(bus: Bus): ScopeRuleStore {
  const mappings = bus.bucket<Stored>(roleMappingsBucket);
  const keys = bus.bucket<Stored>(apiKeysBucket);
  const users = bus.bucket<Stored>(usersBucket);

  function placeOf({ kind, name }: ScopeSubject): [bucket: Bucket<Stored>, key: string, what: string] {
    if (kind === 'key') return [keys, name, 'API key named'];
    if (kind === 'user') return [users, foldName(name), 'local user named'];
    return [mappings, mappingKey({ kind, name }), `role mapping for the ${kind}`];
  }

  async function change(subject: ScopeSubject, next: (sites: Sites) => Sites): Promise<ScopedSubject> {
    const [bucket, key, what] = placeOf(subject);
    const { name, sites } = await updateRecord(bucket, key, (old) => {
      if (old === undefined) throw new AccessError('NOT_FOUND', `there is no ${what} "${subject.name}"`);
      return { ...old, sites: next(old.sites) };
    });
    return { kind: subject.kind, name, sites };
  }

  async function list(): Promise<ScopedSubject[]> {
    const of = async (bucket: Bucket<Stored>, usual: ScopeSubject['kind']): Promise<ScopedSubject[]> =>
      (await bucket.list()).map(({ value: { kind = usual, name, sites } }) => ({ kind, name, sites }));
    const all = await Promise.all([of(mappings, 'group'), of(keys, 'key'), of(users, 'user')]);
    return all
      .flat()
      .filter(({ sites }) => sites !== undefined)
      .sort((a, b) => a.kind.localeCompare(b.kind) || a.name.localeCompare(b.name));
  }

  return {
    list,
    add: (subject, site) =>
      change(subject, (sites = []) => {
        if (sites.includes(site)) throw new AccessError('EXISTS', `${subject.name} has a rule for ${site} already`);
        return [...sites, site].sort();
      }),
    remove: (subject, site) =>
      change(subject, (sites) => {
        if (!sites?.includes(site)) throw new AccessError('NOT_FOUND', `${subject.name} has no rule for ${site}`);
        return sites.filter((other) => other !== site);
      }),
    lift: (subject) => change(subject, () => undefined),
    async forget(site) {
      for (const subject of await list()) {
        if (!subject.sites?.includes(site)) continue;
        const [bucket, key] = placeOf(subject);
        await updateRecord(
          bucket,
          key,
          (old) => old && { ...old, sites: old.sites?.filter((other) => other !== site) },
        );
      }
    },
  };
}
