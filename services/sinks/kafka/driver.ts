import { setMaxListeners } from 'node:events';
import { murmur2 } from '@platformatic/kafka';
import { counted } from '../../../libs/core/text/counted.ts';
import type {
  Item,
  SinkConnection,
  SinkDriver,
  SinkSession,
  SinkTag,
  SinkTarget,
} from '../../../libs/hosts/sink-host/api.ts';
import { alarmJson, changeJson } from '../json.ts';
import { Cluster, type ClusterOptions } from './cluster.ts';
import { alarmTopicOf, type KafkaSettings } from './definition.ts';
import { persist } from './problems.ts';
import { Producer } from './producer.ts';

interface Place {
  readonly key: Buffer;
  readonly hash: number;
}

/** How often the cluster is asked for its partitions. That also finds a link that died while there was nothing to send. */
const lookEveryMs = 10_000;
const lookAfterEndMs = 200;

/** With the hash by which Java's producer chooses a partition. */
function placeOf({ partitionBy }: KafkaSettings, path: string, device: string): Place {
  return { key: Buffer.from(path), hash: murmur2(partitionBy === 'path' ? path : device) & 0x7fffffff };
}

function clusterOptions({ plant, sink, signal }: SinkTarget<KafkaSettings>, end: AbortSignal): ClusterOptions {
  const { settings } = sink;
  const either = AbortSignal.any([signal, end]);
  // One for each broker.
  setMaxListeners(0, either);
  return {
    clientId: `tagbridge.${plant}.${sink.name}`,
    settings,
    timeoutMs: sink.timeout,
    signal: either,
    topics: [...new Set([settings.topic, ...(sink.alarms.length > 0 ? [alarmTopicOf(settings)] : [])])],
    mayCreate: true,
  };
}

async function connect(session: SinkSession<KafkaSettings>): Promise<SinkConnection> {
  const { settings } = session.sink;
  const end = new AbortController();
  const options = clusterOptions(session, end.signal);
  const { signal } = options;
  let timer: NodeJS.Timeout | undefined;

  function lookIn(delayMs: number): void {
    clearTimeout(timer);
    if (!signal.aborted) timer = setTimeout(look, delayMs).unref();
  }

  async function look(): Promise<void> {
    timer = undefined;
    try {
      await persist(signal, () => cluster.refresh());
      if (!timer) lookIn(lookEveryMs);
    } catch (error) {
      if (!signal.aborted) session.lost(error as Error);
    }
  }

  const cluster = new Cluster({ ...options, onLinkEnded: () => timer && lookIn(lookAfterEndMs) });
  const id = await cluster.join().catch((error: unknown) => {
    end.abort();
    throw error;
  });
  const producer = new Producer(cluster, id, { ...options, refused: (count, why) => session.refused(count, why) });
  const places = new WeakMap<SinkTag, Place>();
  lookIn(lookEveryMs);

  function add(item: Item): void {
    if (item.kind === 'alarm') {
      const { key, hash } = placeOf(settings, item.event.alarm, item.event.device);
      producer.add(alarmTopicOf(settings), hash, { key, value: alarmJson(item.event) });
      return;
    }
    for (const change of item.changes) {
      let place = places.get(change.tag);
      if (!place) {
        place = placeOf(settings, change.tag.path, item.device);
        places.set(change.tag, place);
      }
      producer.add(settings.topic, place.hash, { key: place.key, value: changeJson(change, item.cause) });
    }
  }

  return {
    async send(items) {
      for (const item of items) add(item);
      await producer.flush();
    },
    async close() {
      end.abort(new Error('the connection was closed'));
    },
  };
}

async function test(target: SinkTarget<KafkaSettings>): Promise<string> {
  const end = new AbortController();
  const options = { ...clusterOptions(target, end.signal), mayCreate: false };
  const cluster = new Cluster(options);
  try {
    await cluster.join();
  } finally {
    end.abort();
  }
  const topics = options.topics.map((topic) => `"${topic}" has ${counted(cluster.partitionCount(topic), 'partition')}`);
  return `The cluster has ${counted(cluster.brokerCount, 'broker')}. The topic ${topics.join(', and ')}.`;
}

export const kafkaDriver: SinkDriver<KafkaSettings> = { connect, test };
