// What a site does for its centre. It is loaded once the plant has joined one, and runs on the leading control plane.
import { serveCalls } from '../../../libs/data/link/call-server.ts';
import type { CentreRight } from '../../../libs/data/link/site.ts';
import type { CallServer, Wire } from '../../../libs/data/link/types.ts';
import type { ControlPlane } from '../control-plane.ts';
import { serveCommands } from './commands.ts';
import { serveDeployments } from './deploy.ts';
import { reportHealth } from './report.ts';
import { serveTags } from './tags.ts';

/** What each part of the agent is given. It stops when `server.signal` aborts. */
export interface Agent {
  readonly server: CallServer;
  /** This site's name at the centre. */
  readonly site: string;
  /** Another one for each join. */
  readonly membership: string;
  /** What the centre may do here, as of now. */
  rights(): CentreRight;
}

/** Returns the function that stops it. */
export function startAgent(plane: ControlPlane, wire: Wire, joined: Omit<Agent, 'server'>): () => void {
  const agent: Agent = { ...joined, server: serveCalls(wire, plane.context.log) };
  reportHealth(plane, agent);
  serveCommands(plane, agent);
  serveDeployments(plane, agent);
  serveTags(plane, agent);
  return () => agent.server.close();
}
