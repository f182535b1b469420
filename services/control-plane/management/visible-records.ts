// Which records of a centre's logs a caller may read whose roles hold at some sites only.
import { getKey } from '../../../libs/plant/schema/document.ts';
import { hasRole, visibleSites } from './authorize.ts';
import type { Call } from './command.ts';

/** `about` is an audit record's entity, or an event's subject. */
export type MayRead = (time: number, about: string, detail?: unknown) => boolean;

/** Those that name a site, and none but the caller's. What is older than a site is of an earlier one of its name. */
export function visibleRecords({ plane, principal }: Call<'centre'>): MayRead {
  if (hasRole(principal, 'Viewer')) return () => true;
  const own = visibleSites(principal, plane.centre?.sites.list() ?? []);
  const since = new Map<unknown, number>(own.map(({ name, createdAt }) => [name, createdAt]));
  return (time, about, detail) => {
    const named = [
      /^site:([^/]+)/.exec(about)?.[1] ?? [],
      getKey(detail, 'site') ?? [],
      getKey(detail, 'sites') ?? [],
    ].flat();
    return named.length > 0 && named.every((site) => time >= (since.get(site) ?? Infinity));
  };
}
