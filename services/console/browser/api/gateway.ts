// What every page knows of the gateway and of who is logged in.
import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Explanation } from '../../../../libs/data/management/explanation.ts';
import type { CommandRow, HealthSummary } from '../../../../libs/data/management/results.ts';
import type { Query } from './query.ts';

export type Health = HealthSummary;

export interface Gateway {
  readonly account: Explanation;
  readonly commands: readonly CommandRow[];
  /** Empty for a user who may not view. */
  readonly health: Query<Health>;
  readonly connected: boolean;
  /** Only hides what would be refused: the gateway decides. */
  may(command: string): boolean;
}

export const GatewayContext = createContext<Gateway | undefined>(undefined);

export function useGateway(): Gateway {
  const gateway = useContext(GatewayContext);
  if (gateway === undefined) throw new Error('nobody is logged in');
  return gateway;
}

export function mayRun({ roles, may }: Explanation, role: string | undefined): boolean {
  if (role === 'User' || roles.some((held) => held === role)) return true;
  return may.some(({ action, allowed }) => allowed && action === `run ${role} commands`);
}
