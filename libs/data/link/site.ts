import { type CentreRight, centreRights } from '../management/centre.ts';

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

export { type CentreRight, centreRights };

export function allows(given: CentreRight, needed: CentreRight): boolean {
  return centreRights.indexOf(given) >= centreRights.indexOf(needed);
}
