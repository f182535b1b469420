import { adjustLimitsWithParameters, type OPCUAServerOptions } from 'node-opcua';
import type { FacadeSettings } from '../settings.ts';

/** Part 6's least. */
const smallestChunk = 8192;

export function limitOptions(settings: FacadeSettings): OPCUAServerOptions {
  const { opcuaMaxSessions: maxSessions, opcuaMaxMessageBytes: messageBytes, opcuaMaxReadItems: readItems } = settings;
  // Twice the least that would do, since every chunk has headers and padding.
  const chunks = Math.ceil((2 * messageBytes) / smallestChunk);
  const transport = {
    minBufferSize: smallestChunk,
    maxBufferSize: 2 ** 19,
    minMaxMessageSize: messageBytes,
    defaultMaxMessageSize: messageBytes,
    maxMaxMessageSize: messageBytes,
    minMaxChunkCount: 1,
    defaultMaxChunkCount: chunks,
    maxMaxChunkCount: chunks,
  };
  return {
    // Room for clients that only ask for the endpoints, or are about to be told that the sessions are taken.
    maxConnectionsPerEndpoint: maxSessions + 20,
    transportSettings: { adjustTransportLimits: (hello) => adjustLimitsWithParameters(hello, transport) },
    serverCapabilities: {
      localeIdArray: ['en'],
      maxSessions,
      maxSubscriptions: settings.opcuaMaxSubscriptions,
      maxSubscriptionsPerSession: settings.opcuaMaxSessionSubscriptions,
      maxMonitoredItems: settings.opcuaMaxMonitoredItems,
      maxMonitoredItemsPerSubscription: settings.opcuaMaxMonitoredItems,
      maxBrowseContinuationPoints: 100,
      operationLimits: {
        maxNodesPerRead: readItems,
        maxMonitoredItemsPerCall: readItems,
        maxNodesPerBrowse: readItems,
        maxNodesPerTranslateBrowsePathsToNodeIds: readItems,
        maxNodesPerRegisterNodes: readItems,
        maxNodesPerWrite: settings.opcuaMaxWriteItems,
      },
    },
  };
}
