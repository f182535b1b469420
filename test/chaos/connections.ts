// An OPC UA and a gRPC connection behind one shape. Neither reconnects, nor sends anything twice.

import {
  AttributeIds,
  CreateMonitoredItemsRequest,
  CreateSubscriptionRequest,
  MonitoringMode,
  PublishRequest,
  TimestampsToReturn,
} from 'node-opcua';
import { isGood, statusName } from '../../libs/core/values/status.ts';
import { toVariant } from '../../libs/hosts/opcua/variant.ts';
import { adminKey } from '../support/control-plane.ts';
import { connectUa } from '../support/opcua-client.ts';
import { openScadaSession, typed } from '../support/scada.ts';

/** A value is undefined unless it is Good. */
export interface Connection {
  write(path: string, values: number[]): Promise<string[]>;
  read(path: string): Promise<number | undefined>;
  /** Runs until the connection fails. */
  subscribe(paths: string[], show: (path: string, value: number | undefined, status: string) => void): Promise<void>;
  close(): unknown;
}

export async function openOpcUa(port: number): Promise<Connection> {
  const { session, nodeId, close } = await connectUa(`opc.tcp://127.0.0.1:${port}`);
  const item = async (path) => ({ nodeId: await nodeId(path), attributeId: AttributeIds.Value });
  const goodValue = ({ statusCode, value }) => (isGood(statusCode.value) ? value.value : undefined);
  const ask = (request) =>
    new Promise((resolve, reject) => {
      session.performMessageTransaction(request, (error, response) => (error ? reject(error) : resolve(response)));
    });
  return {
    close,
    read: async (path) => goodValue(await session.read(await item(path), 0)),
    async write(path, values) {
      const target = await item(path);
      const writes = values.map((value) => ({ ...target, value: { value: toVariant(value, 'int32') } }));
      return (await session.write(writes)).map(({ value }) => statusName(value));
    },
    // Raw requests: the library's subscription carries on after a lost notification, which would look like a stale value.
    async subscribe(paths, show) {
      const rates = { requestedPublishingInterval: 100, requestedMaxKeepAliveCount: 20, requestedLifetimeCount: 2400 };
      const { subscriptionId } = await ask(new CreateSubscriptionRequest({ ...rates, publishingEnabled: true }));
      const itemsToCreate = (await Promise.all(paths.map(item))).map((itemToMonitor, at) => ({
        itemToMonitor,
        monitoringMode: MonitoringMode.Reporting,
        requestedParameters: { clientHandle: at + 1, samplingInterval: 50, queueSize: 100, discardOldest: true },
      }));
      const timestampsToReturn = TimestampsToReturn.Both;
      const made = await ask(new CreateMonitoredItemsRequest({ subscriptionId, timestampsToReturn, itemsToCreate }));
      if (made.results.some(({ statusCode }) => statusCode.isBad())) throw new Error('a tag cannot be monitored');
      for (let subscriptionAcknowledgements = []; ; ) {
        const { notificationMessage } = await ask(new PublishRequest({ subscriptionAcknowledgements }));
        const { notificationData, sequenceNumber } = notificationMessage;
        for (const { monitoredItems } of notificationData) {
          if (monitoredItems === undefined) throw new Error('the subscription has ended');
          for (const { clientHandle, value } of monitoredItems) {
            show(paths[clientHandle - 1], goodValue(value), value.statusCode.name);
          }
        }
        subscriptionAcknowledgements = notificationData.length > 0 ? [{ subscriptionId, sequenceNumber }] : [];
      }
    },
  };
}

export async function openGrpc(port: number, apiKey = adminKey): Promise<Connection> {
  const { call, stream, close } = await openScadaSession(`127.0.0.1:${port}`, apiKey);
  const goodValue = (vtq) => (isGood(vtq.quality.statusCode) ? (vtq.value?.value?.value ?? null) : undefined);
  return {
    close,
    read: async (tag) => goodValue((await call('read', { tag })).vtq),
    async write(tag, values) {
      const items = values.map((value) => ({ tag, value: typed('int32', value) }));
      const { results } = await call('writeBatch', { items });
      if (results.length !== values.length) throw new Error('the session is not known');
      return results.map(({ success, message }) => (success ? 'Good' : message.split(':')[0]));
    },
    async subscribe(paths, show) {
      for await (const vtq of stream(paths)) show(vtq.tag, goodValue(vtq), statusName(vtq.quality.statusCode));
    },
  };
}
