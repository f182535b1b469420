// A sink that many sites share must not go by the same name at its target for two of them.
import type { ProtocolRegistry } from '../../core/driver-api/definition.ts';
import type { SinkClaim } from '../../core/sink-api/definition.ts';
import { splitKeys } from '../loader/check-keys.ts';
import { asMap, getKey } from '../schema/document.ts';
import { sinkSchema } from '../schema/sinks.ts';

export interface Claim extends SinkClaim {
  readonly plant: string;
  readonly sink: string;
}

export interface SiteClaims {
  readonly site: string;
  readonly claims: readonly Claim[];
  /** The ids of the definitions there that are the centre's. */
  readonly placed: readonly string[];
}

export interface Clash {
  readonly sink: string;
  /** One command could reach both sites. */
  readonly refused: boolean;
  readonly message: string;
}

/** Reads only the sinks, and of those only the keys that this release knows, so it suits any site's document. */
export function claimsOf(document: unknown, protocols: ProtocolRegistry): Claim[] {
  const plant = String(getKey(document, 'plant'));
  return Object.entries(asMap(getKey(document, 'sinks'))).flatMap(([sink, value]) => {
    const keys = asMap(value);
    const type = protocols.sinkTypes?.get(String(keys.type));
    const parsed = type?.keys.safeParse(splitKeys(keys, type.keys)[1]);
    if (!parsed?.success) return [];
    const writes = sinkSchema.shape.writes.safeParse(keys.writes).data ?? [];
    const claims = type?.claims?.({ name: sink, settings: parsed.data, writes }, plant) ?? [];
    return claims.map((claim) => ({ ...claim, plant, sink }));
  });
}

/**
 * Gives the function that finds a site's clashes with `sites`, one a sink. Two sites' own sinks never clash, since
 * their owners may know that one address means a broker at each site.
 */
export function createClashCheck(
  sites: readonly SiteClaims[],
  nameOf = (site: string): string => site,
): (site: SiteClaims) => Clash[] {
  const idOf = ({ target, key, name }: Claim): string => JSON.stringify([target, key, name]);
  const heldBy = ({ site, claims, placed }: SiteClaims) =>
    claims.map((claim) => ({ ...claim, site, isShared: placed.includes(`sinks/${claim.sink}`) }));
  const all = sites.flatMap(heldBy).sort((a, b) => Number(b.steersCommands) - Number(a.steersCommands));
  const holders = Map.groupBy(all, idOf);
  const sharers = Map.groupBy(
    all.filter(({ isShared }) => isShared),
    idOf,
  );

  return (site) => {
    const clashes = new Map<string, Clash>();
    for (const claim of heldBy(site)) {
      const { sink, key, name, target, plant, isShared } = claim;
      const other = (isShared ? holders : sharers).get(idOf(claim))?.find((each) => each.site !== site.site);
      if (other === undefined) continue;
      const refused = claim.steersCommands || other.steersCommands;
      const earlier = clashes.get(sink);
      if (earlier !== undefined && (earlier.refused || !refused)) continue;
      const harm = refused ? 'one command could reach both' : 'the broker cannot tell the two apart';
      const mend = other.plant === plant ? `both are the plant "${plant}", so rename one` : claim.mend;
      const message = `the sink "${sink}" has the same ${key} "${name}" at ${target} as ${nameOf(other.site)}, so ${harm}: ${mend}`;
      clashes.set(sink, { sink, refused, message });
    }
    return [...clashes.values()];
  };
}
