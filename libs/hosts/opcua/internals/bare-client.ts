// node-opcua's session answers BadSessionIdInvalid by logging in and sending the request again, even a write.
import {
  type EndpointDescription,
  InMemoryCertificateKeyPairProvider,
  OPCUAClient,
  type Request,
  type Response,
} from 'node-opcua';
import { expectInternals } from './check.ts';

type Done = (error: Error | null, response?: Response) => void;

interface Internals {
  _serverEndpoints: EndpointDescription[];
  performMessageTransaction(request: Request, done: Done): void;
}

// The client's class is not exported. With a provider, making one touches no disk.
const sample = OPCUAClient.create({ certificateKeyPairProvider: new InMemoryCertificateKeyPairProvider() });
expectInternals('bare-client', sample, {
  _serverEndpoints: ['field'],
  performMessageTransaction: ['method/2', 'this._secureChannel.performMessageTransaction('],
});

/** Those that the client asked for as it connected. Its public way to them asks the server again. */
export function knownEndpoints(client: OPCUAClient): readonly EndpointDescription[] {
  return (client as unknown as Internals)._serverEndpoints;
}

/** Sends the request once, past any session. A refusal comes both as an error and as the response. */
export function transact(client: OPCUAClient, request: Request, done: Done): void {
  (client as unknown as Internals).performMessageTransaction(request, (error, response) =>
    done(error, response ?? (error as { response?: Response } | null)?.response),
  );
}
