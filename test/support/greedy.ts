// Clients that take more than their share, for tests and the chaos run.
import {
  AttributeIds,
  CreateMonitoredItemsRequest,
  CreateSubscriptionRequest,
  MonitoringMode,
  PublishRequest,
  TimestampsToReturn,
} from 'node-opcua';
import { ScadaServiceService } from '../../libs/core/wire/gen/scada/scada.ts';
import { Client, credentials, Metadata, status } from '../../libs/platform/grpc/index.ts';
import { connectUa } from './opcua-client.ts';

/**
 * Monitors `paths`, over and over until there are `items` items, and sends no Publish unless `publish` is called.
 * `item` replaces keys of each item's request, and the other options are those of `connectUa`.
 */
export async function stallUaClient(
  url: string,
  paths: readonly string[],
  { items = 10_000, queueSize = 10_000, discardOldest = true, item = {}, ...options } = {},
) {
  const ua = await connectUa(url, options);
  const send = (request) =>
    new Promise((resolve, reject) =>
      ua.session.performMessageTransaction(request, (error, response) => (error ? reject(error) : resolve(response))),
    );
  const nodeIds = [];
  for (const path of paths) nodeIds.push(await ua.nodeId(path));
  const { subscriptionId } = await send(
    new CreateSubscriptionRequest({
      requestedPublishingInterval: 100,
      requestedMaxKeepAliveCount: 10,
      requestedLifetimeCount: 36_000,
      publishingEnabled: true,
    }),
  );
  const itemsToCreate = Array.from({ length: items }, (_, index) => ({
    itemToMonitor: { nodeId: nodeIds[index % nodeIds.length], attributeId: AttributeIds.Value, ...item.itemToMonitor },
    monitoringMode: MonitoringMode.Reporting,
    requestedParameters: {
      clientHandle: index + 1,
      samplingInterval: 10,
      queueSize,
      discardOldest,
      filter: item.filter,
    },
  }));
  const timestampsToReturn = TimestampsToReturn.Both;
  const { results } = await send(
    new CreateMonitoredItemsRequest({ subscriptionId, timestampsToReturn, itemsToCreate }),
  );
  const refused = results.find(({ statusCode }) => statusCode.isBad());
  if (refused) {
    await ua.close();
    throw new Error(`cannot monitor: ${refused.statusCode.name}`);
  }
  return {
    ua,
    send,
    subscriptionId,
    /** One Publish, which acknowledges nothing. Gives its changes and events. */
    async publish() {
      const { notificationMessage } = await send(new PublishRequest({}));
      return notificationMessage.notificationData.flatMap((data) => data.monitoredItems ?? data.events ?? []);
    },
    /** The gateway may have closed the session already. */
    close: () => ua.close().catch(() => undefined),
  };
}

/** Sends bytes as a unary call's request. Gives the name of the gRPC status, such as `OK`, and its details. */
export function sendRawGrpc(address: string, path: string, body: Buffer, headers: Record<string, string> = {}) {
  const client = new Client(address, credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
  const metadata = new Metadata();
  for (const [name, value] of Object.entries(headers)) metadata.set(name, value);
  const same = (bytes: Buffer) => bytes;
  return new Promise<{ code: string; details: string }>((resolve) =>
    client.makeUnaryRequest(path, same, same, body, metadata, { deadline: Date.now() + 60_000 }, (error) => {
      client.close();
      resolve({ code: status[error?.code ?? status.OK], details: error?.details ?? '' });
    }),
  );
}

/** Field 2, which is the list in every batch request, with that many empty items of two bytes each. */
export const emptyItems = (count: number): Buffer => Buffer.alloc(2 * count, Buffer.of(0x12, 0));

/** By default a WriteBatch of 8 million items in 16 MB. It names no tag, so nothing can be written. */
export function sendHugeBatch(address: string, apiKey: string, { method = 'writeBatch', items = 8_000_000 } = {}) {
  return sendRawGrpc(address, ScadaServiceService[method].path, emptyItems(items), { 'x-api-key': apiKey });
}
