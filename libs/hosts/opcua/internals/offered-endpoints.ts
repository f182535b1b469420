// node-opcua has no way to change a listener's endpoints while it listens.
import { type EndpointDescription, MessageSecurityMode, OPCUAServer, OPCUAServerEndPoint } from 'node-opcua';
import { expectInternals } from './check.ts';

expectInternals('offered-endpoints', OPCUAServerEndPoint.prototype, {
  endpointDescriptions: ['method/0', 'return this._endpoints;'],
});
expectInternals('offered-endpoints', OPCUAServer.prototype, { _on_GetEndpointsRequest: ['method/2', '.restricted'] });

const originals = new WeakMap<OPCUAServerEndPoint, readonly EndpointDescription[]>();

/** Leaves the listener with the allowed ones of the endpoints that it was made with, and returns all of those. */
export function offerEndpoints(
  listener: OPCUAServerEndPoint,
  allows: (endpoint: EndpointDescription) => boolean,
): readonly EndpointDescription[] {
  const all = originals.get(listener) ?? [...listener.endpointDescriptions()];
  originals.set(listener, all);
  // Clients ask for the endpoints over an open channel. A restricted endpoint allows that, and no session.
  const offered = all.filter((endpoint) => allows(endpoint) || endpoint.securityMode === MessageSecurityMode.None);
  for (const endpoint of all) Object.assign(endpoint, { restricted: !allows(endpoint) });
  listener.endpointDescriptions().splice(0, Infinity, ...offered);
  return all;
}
