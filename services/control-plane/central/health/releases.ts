// How a site's release differs from the centre's.
import { type Abilities, type AbilityKind, abilityKinds } from '../../../../libs/data/management/sites.ts';

export interface Difference {
  readonly lacks: readonly string[];
  readonly extras: readonly string[];
}

const nouns: Readonly<Record<AbilityKind, string>> = {
  methods: 'link method',
  commands: 'command',
  protocols: 'protocol',
  sinkTypes: 'sink type',
  plantKeys: 'plant key',
};

/** What `wanted` has and `had` has not, in words. The keys of a missing protocol or sink type go without saying. */
export function missingFrom(had: Abilities, wanted: Partial<Abilities>): string[] {
  const missing = (kind: AbilityKind): string[] => {
    const has = new Set(had[kind]);
    return [...new Set(wanted[kind])].filter((name) => !has.has(name));
  };
  const levels = new Set([
    ...missing('protocols').flatMap((name) => [`${name}-device`, `${name}-tag`]),
    ...missing('sinkTypes').map((name) => `${name}-sink`),
  ]);
  return abilityKinds.flatMap((kind) =>
    missing(kind)
      .filter((name) => kind !== 'plantKeys' || !levels.has(name.slice(0, name.indexOf('.'))))
      .map((name) => `the ${nouns[kind]} ${name}`),
  );
}

/** A link method that the centre never calls is of no use to anybody there, so it is no extra. */
export function createComparer(own: Abilities): (site: Abilities) => Difference {
  const compared = new WeakMap<Abilities, Difference>();
  return (site) => {
    const difference = compared.get(site) ?? {
      lacks: missingFrom(site, own),
      extras: missingFrom(own, { ...site, methods: [] }),
    };
    compared.set(site, difference);
    return difference;
  };
}
