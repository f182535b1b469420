import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  AttributeIds,
  type DataValue,
  NodeId,
  NodeIdType,
  NumericRange,
  TimestampsToReturn,
  UserTokenType,
} from 'node-opcua';
import { statusName } from '../../libs/core/values/status.ts';
import { redirectLibraryLog } from '../../libs/hosts/opcua/logging.ts';
import { fromVariant, toVariant } from '../../libs/hosts/opcua/variant.ts';
import { openSession } from '../../services/cli/ua/client.ts';
import { isPlantNamespace } from '../../services/facade/space/namespace-uri.ts';

redirectLibraryLog(() => {});

let pkiDir: string | undefined;

/** One client certificate for the whole test process. */
function defaultPkiDir() {
  if (pkiDir === undefined) {
    const made = mkdtempSync(join(tmpdir(), 'tagbridge-ua-'));
    process.on('exit', () => rmSync(made, { recursive: true, force: true }));
    pkiDir = made;
  }
  return pkiDir;
}

/** `value` is as in a Sample (64-bit integers are bigints); `status` is the code's name, such as `Good`. */
export function toReading(dataValue: DataValue) {
  const statusCode = dataValue.statusCode.value;
  const value = fromVariant(dataValue.value);
  return { value, status: statusName(statusCode), statusCode, time: dataValue.sourceTimestamp, dataValue };
}

function loginOf({ username, password, user }) {
  if (username !== undefined) return { type: UserTokenType.UserName, userName: username, password };
  return user && { type: UserTokenType.Certificate, certificateData: user.certificate, privateKey: user.privateKey };
}

/**
 * A session of node-opcua's client, which names tags by path and does not reconnect.
 * Options: `profile` (default None), `username` and `password` or `user: { certificate, privateKey }`, `pkiDir`, and
 * `client` for node-opcua's own.
 */
export async function connectUa(url: string, options = {}) {
  const { profile = 'None' } = options;
  const { client, session, close } = await openSession({
    url,
    profile,
    login: loginOf(options),
    pkiDir: options.pkiDir ?? (profile === 'None' ? undefined : defaultPkiDir()),
    trustUnknownServer: true,
    library: {
      requestedSessionTimeout: 600_000,
      defaultTransactionTimeout: 120_000,
      // The client closes a socket that has been idle for half of this.
      transportTimeout: 600_000,
      ...options.client,
    },
  });
  const namespaces = new Map<string, number>();

  /** A path's NodeId, in the namespace where its device was first found. A NodeId passes through. */
  async function nodeId(path: string | NodeId) {
    if (typeof path !== 'string') return path;
    const [device] = path.split('/');
    if (!namespaces.has(device)) {
      const uris: string[] = (await session.read({ nodeId: 'i=2255', attributeId: AttributeIds.Value })).value.value;
      for (const [index, uri] of uris.entries()) {
        if (!isPlantNamespace(uri)) continue;
        const candidate = { nodeId: new NodeId(NodeIdType.STRING, device, index), attributeId: AttributeIds.NodeClass };
        if ((await session.read(candidate)).statusCode.isGood()) namespaces.set(device, index);
      }
    }
    return new NodeId(NodeIdType.STRING, path, namespaces.get(device) ?? 2);
  }

  return {
    client,
    session,
    nodeId,

    /** With the default `maxAge` of 0 the gateway asks the device. */
    async read(path, { maxAge = 0, indexRange = undefined, attributeId = AttributeIds.Value } = {}) {
      const item = { nodeId: await nodeId(path), attributeId, indexRange: NumericRange.coerce(indexRange ?? null) };
      return toReading(await session.read(item, maxAge));
    },

    /** `type` is a tag type, such as `uint16`. Gives the status code's name. */
    async write(path, value, type, { indexRange = undefined } = {}) {
      const status = await session.write({
        nodeId: await nodeId(path),
        attributeId: AttributeIds.Value,
        indexRange: NumericRange.coerce(indexRange ?? null),
        value: { value: toVariant(value, type) },
      });
      return statusName(status.value);
    },

    /** `readings` grows with each notification, each with its `receivedAt` by `performance.now()`. */
    async subscribe(
      path,
      { publishingInterval = 50, indexRange = undefined, attributeId = AttributeIds.Value, ...rest } = {},
    ) {
      const subscription = await session.createSubscription2({
        requestedPublishingInterval: publishingInterval,
        requestedMaxKeepAliveCount: 20,
        requestedLifetimeCount: 2400,
        publishingEnabled: true,
      });
      const item = await subscription.monitor(
        { nodeId: await nodeId(path), attributeId, indexRange: NumericRange.coerce(indexRange ?? null) },
        { samplingInterval: 50, queueSize: 100, discardOldest: true, ...rest },
        TimestampsToReturn.Both,
      );
      if (item.statusCode.isBad()) {
        await subscription.terminate();
        throw new Error(`cannot monitor ${path}: ${item.statusCode.name}`);
      }
      const readings = [];
      item.on('changed', (dataValue) => readings.push({ ...toReading(dataValue), receivedAt: performance.now() }));
      return { readings, latest: () => readings.at(-1), item, subscription, close: () => subscription.terminate() };
    },

    close,
  };
}
