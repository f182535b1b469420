// The edge node's stay at one broker: its will, its subscriptions, the primary host's STATE, and its goodbye.

import { Allowance } from '../../../libs/core/helpers/allowance.ts';
import type { SinkConnection, SinkSession } from '../../../libs/hosts/sink-host/api.ts';
import { formatDuration } from '../../../libs/plant/schema/duration.ts';
import type { BrokerClient, Received } from '../broker/client.ts';
import { connectBroker } from '../broker/connect.ts';
import { clientIdOf, isSecure } from '../broker/keys.ts';
import type { Message } from '../broker/packets.ts';
import { RetainCheck } from '../broker/retain-check.ts';
import { HostState } from './commands.ts';
import type { SparkplugSettings } from './definition.ts';
import { EdgeNode, type Link } from './edge-node.ts';
import { encodeNodeDeath } from './payloads.ts';
import { stateTopic, Topics } from './topics.ts';

/** A broker notices a dead host after one and a half times its keep-alive, which is seldom over a minute. */
const resendMs = { withHost: 90_000, without: 5000 };

/** Past this, a command is not even read. A large one counts as several. */
const [readsPerSecond, readBytes] = [1000, 2048];

/** What is published in one turn is one write, and one ping that confirms it. */
function linkTo(client: BrokerClient, failed: (error: Error) => void): Link {
  let waiting: Message[] = [];
  let confirmed = Promise.resolve();
  function flush(): Promise<void> {
    if (waiting.length > 0) {
      confirmed = client.publishAll(waiting);
      confirmed.catch(failed);
      waiting = [];
    }
    return confirmed;
  }
  const { maximumPacketSize } = client.limits;
  return {
    signed: isSecure(client.url),
    mostBytes: maximumPacketSize,
    publish(topic, payload) {
      const bytes = payload.length + Buffer.byteLength(topic) + 8;
      if (bytes > maximumPacketSize)
        throw new Error(`${topic} has ${bytes} bytes, and ${client.url} takes ${maximumPacketSize}: raise its limit`);
      if (waiting.push({ topic, payload, qos: 0, retain: false }) === 1) queueMicrotask(flush);
    },
    flush,
  };
}

export interface VisitOptions {
  readonly url: string;
  readonly bdSeq: number;
  /** Whether to stay for a primary host that is known to be offline. */
  readonly waits: boolean;
  /** Called when the primary host goes offline after all. */
  deserted(): void;
}

/** Resolves once the node may be born there. */
export async function visit(session: SinkSession<SparkplugSettings>, options: VisitOptions): Promise<SinkConnection> {
  const { plant, sink, signal } = session;
  const { settings, timeout: timeoutMs } = sink;
  const { primaryHost } = settings;
  const { url, bdSeq } = options;
  const topics = new Topics(settings, plant);
  const death = (): Message => ({
    topic: topics.node('NDEATH'),
    payload: encodeNodeDeath(bdSeq),
    qos: 1,
    retain: false,
  });
  const offline = (): Error => new Error(`the primary host "${primaryHost}" is offline at ${url}`);
  const commands = `${topics.node('DCMD')}/+`;
  const [host, retainCheck, reads] = [new HostState(), new RetainCheck(), new Allowance(readsPerSecond)];
  const admitted = Promise.withResolvers<Error | undefined>();
  let node: EdgeNode | undefined;
  let leaving: Promise<void> | undefined;
  let early: Received[] = [];

  function lost(error: Error): void {
    admitted.resolve(error);
    node?.stop(error);
    if (node && !leaving) session.lost(error);
  }

  function received(message: Received): void {
    const { topic, payload, retained } = message;
    if (primaryHost !== undefined && topic === stateTopic(primaryHost)) {
      host.take(payload);
      if (host.isOnline) admitted.resolve(undefined);
      else if (host.isOnline === false && node && !leaving) {
        options.deserted();
        leaving = leave(offline()).then(() => session.lost(offline()));
      } else if (host.isOnline === false && !options.waits) admitted.resolve(offline());
    } else if (node === undefined) early = [...early.slice(-99), message];
    else if (retainCheck.absorbs(message) || !reads.take(1 + Math.floor(payload.length / readBytes))) return;
    else if (topic === topics.node('NCMD')) node.nodeCommand(payload, retained);
    else {
      const device = topics.commanded(topic);
      const isRetained = (): Promise<boolean> => retainCheck.isRetained(message, client, commands, 1);
      if (device !== undefined) node.deviceCommand(device, payload, isRetained);
    }
  }

  /** If the NDEATH does not get through, the will must. */
  async function leave(reason: Error): Promise<void> {
    const isBorn = node?.isBorn === true;
    node?.stop(reason);
    void link.flush();
    if (isBorn) await client.publishAll([death()]).catch(() => client.drop());
    await client.close(isBorn);
  }

  /** A call rejects only after the goodbye, since the socket is then dropped. */
  async function afterGoodbye(error: unknown): Promise<never> {
    await leaving;
    throw error;
  }

  const clientId = clientIdOf(settings, plant, sink.name);
  const client = await connectBroker({ url, settings, clientId, will: death(), timeoutMs, signal, lost, received });
  const link = linkTo(client, lost);
  const abort = (): void => lost(signal.reason);
  signal.addEventListener('abort', abort);
  let timer: NodeJS.Timeout | undefined;
  try {
    await client.subscribe(topics.node('NCMD'), 1);
    if (sink.writes.length > 0) await client.subscribe(commands, 1);
    if (primaryHost !== undefined) {
      await client.subscribe(stateTopic(primaryHost), 1);
      const silent = `no STATE of the primary host "${primaryHost}" came from ${url} within ${formatDuration(timeoutMs)}`;
      timer = setTimeout(() => admitted.resolve(host.isOnline === false ? offline() : new Error(silent)), timeoutMs);
      const refusal = await admitted.promise;
      if (refusal || !host.isOnline) throw refusal ?? offline();
    }
    signal.throwIfAborted();
  } catch (error) {
    signal.removeEventListener('abort', abort);
    await client.close();
    throw error;
  } finally {
    clearTimeout(timer);
  }
  const edge = new EdgeNode(session, link, topics, bdSeq);
  node = edge;
  for (const message of early.splice(0)) received(message);
  return {
    unsureMs: settings.resend ?? (primaryHost === undefined ? resendMs.without : resendMs.withHost),
    select: (devices) => edge.select(devices).catch(afterGoodbye),
    send: (items) => edge.send(items).catch(afterGoodbye),
    caughtUp: (isCaughtUp) => edge.caughtUp(isCaughtUp).catch(afterGoodbye),
    close() {
      leaving ??= leave(new Error('the sink was closed'));
      return leaving;
    },
  };
}
