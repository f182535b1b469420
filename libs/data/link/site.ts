/** A site as its centre keeps it, under its name. */
export interface Site {
  readonly name: string;
  /** Tells it from an earlier site of the same name. */
  readonly id: string;
  readonly description: string;
  /** Areas that were declared here, with / between their parts. Its devices may name others. */
  readonly areas: readonly string[];
  /** Unix milliseconds. */
  readonly createdAt: number;
}

/** What a site lets its centre do there. Each includes those before it. */
export const centreRights = ['watch', 'deploy', 'write'] as const;
export type CentreRight = (typeof centreRights)[number];

export function allows(given: CentreRight, needed: CentreRight): boolean {
  return centreRights.indexOf(given) >= centreRights.indexOf(needed);
}
