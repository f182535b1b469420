// What every page knows of the gateway and of who is logged in.
import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Explanation } from '../../../../libs/data/management/explanation.ts';
import type { CommandRow, HealthSummary } from '../../../../libs/data/management/results.ts';
import type { CentreSummary, SiteRow } from '../../../../libs/data/management/sites.ts';
import type { Query } from './query.ts';
import type { Target } from './rights.ts';

export type Health = HealthSummary;

/** With a site chosen, all but `account` is that site's. */
export interface Gateway {
  readonly account: Explanation;
  readonly commands: readonly CommandRow[];
  /** Empty for a user who may not view. */
  readonly health: Query<Health>;
  readonly connected: boolean;
  /** It is a centre, and no site is chosen. */
  readonly atCentre: boolean;
  /** The chosen one. Its report is there for a user who may view. */
  readonly site: (Target & Partial<SiteRow>) | undefined;
  /** Why the chosen site does not answer, though the centre does. */
  readonly siteError: Error | undefined;
  /** Whether the user has the command's role anywhere. */
  offers(command: string): boolean;
  /** Why an offered command would be refused here, or at `target`. */
  whyNot(command: string, target?: Target): string | undefined;
  /** Only hides what would be refused: the gateway decides. */
  may(command: string): boolean;
}

export const GatewayContext = createContext<Gateway | undefined>(undefined);

export function useGateway(): Gateway {
  const gateway = useContext(GatewayContext);
  if (gateway === undefined) throw new Error('nobody is logged in');
  return gateway;
}

/** For the pages of the centre itself. */
export const useCentreHealth = (): Query<CentreSummary> => useGateway().health as Query<CentreSummary>;

/** How often to ask for something that has a row for each site: every 15 s at 5,000 sites. */
export const paceFor = (sites = 0): number => Math.max(1, Math.ceil(sites / 500)) * 1500;
