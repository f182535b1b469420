// An idempotent producer. The library's own is not used: after a change of leader it sends all of a request's
// partitions to the leader of the first, and it cannot tell which record of a batch was too large.
import { produceV7, Writer } from '@platformatic/kafka';
import { type Batch, encodeBatch, type KafkaRecord, nextSequence, type ProducerId } from './batch.ts';
import type { Cluster } from './cluster.ts';
import type { Link, LinkOptions } from './link.ts';
import { errorName, Passing, persist, topicProblem } from './problems.ts';

interface Partition {
  readonly topic: string;
  readonly index: number;
  sequence: number;
  /** Falls when the topic refuses a batch for its size. */
  maxBytes: number;
  records: KafkaRecord[];
  /** How many of `records` are dealt with. */
  done: number;
  /** Sent, and not yet answered. It goes again as it is, so that a broker that has it knows the repeat. */
  batch: Batch | undefined;
}

export interface ProducerOptions extends LinkOptions {
  refused(count: number, reason: string): void;
}

const [leastRoundBytes, mostRoundBytes] = [32_000, 1_000_000];
const allReplicas = -1;

function produceRequest(partitions: readonly Partition[], timeoutMs: number): Writer {
  const topics = Map.groupBy(partitions, ({ topic }) => topic);
  const writer = Writer.create().appendString(null, false).appendInt16(allReplicas).appendInt32(timeoutMs);
  writer.appendInt32(topics.size);
  for (const [topic, ofTopic] of topics) {
    writer.appendString(topic, false).appendInt32(ofTopic.length);
    for (const { index, batch } of ofTopic) writer.appendInt32(index).appendBytes(batch?.bytes, false);
  }
  return writer;
}

/** No call is left running, so that none changes a partition during the next attempt. */
async function finishAll<T>(calls: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(calls);
  return Promise.all(calls);
}

/** It has one batch of a partition under way at a time, which keeps the order. */
export class Producer {
  readonly #cluster: Cluster;
  readonly #id: ProducerId;
  readonly #options: ProducerOptions;
  readonly #topics = new Map<string, Partition[]>();
  readonly #waiting = new Set<Partition>();
  /** What is sent before an answer is awaited. It grows only while the link carries it well within the timeout. */
  #roundBytes = leastRoundBytes;

  constructor(cluster: Cluster, id: ProducerId, options: ProducerOptions) {
    this.#cluster = cluster;
    this.#id = id;
    this.#options = options;
  }

  /** `hash` is not negative. */
  add(topic: string, hash: number, record: KafkaRecord): void {
    const index = hash % this.#cluster.partitionCount(topic);
    let partitions = this.#topics.get(topic);
    if (!partitions) {
      partitions = [];
      this.#topics.set(topic, partitions);
    }
    partitions[index] ??= { topic, index, sequence: 0, maxBytes: Infinity, records: [], done: 0, batch: undefined };
    const partition = partitions[index];
    if (partition.records.push(record) === 1) this.#waiting.add(partition);
  }

  /** Resolves once all replicas in sync have what was added. After a rejection the producer is of no more use. */
  async flush(): Promise<void> {
    while (this.#waiting.size > 0) {
      await persist(this.#options.signal, async (isRepeat) => {
        if (isRepeat) await this.#cluster.refresh();
        await this.#round();
      });
    }
  }

  async #round(): Promise<void> {
    const { settings, timeoutMs } = this.#options;
    const began = performance.now();
    const chosen: Partition[] = [];
    let room = this.#roundBytes;
    for (const partition of this.#waiting) {
      if (room <= 0) break;
      partition.batch ??= encodeBatch(partition.records, partition.done, {
        ...this.#id,
        sequence: partition.sequence,
        // Kafka refuses a time that lies ahead, and expires by it. A device's time, or a backlog's, is fit for neither.
        timeMs: Date.now(),
        compression: settings.compression,
        maxBytes: Math.min(this.#roundBytes, partition.maxBytes),
      });
      room -= partition.batch.size;
      chosen.push(partition);
    }
    const leaders = await finishAll(chosen.map(({ topic, index }) => this.#cluster.leaderOf(topic, index)));
    const requests = Map.groupBy(chosen, (_partition, at) => leaders[at] as Link);
    await finishAll([...requests].map(([link, partitions]) => this.#produce(link, partitions)));

    const share = (performance.now() - began) / timeoutMs;
    if (share > 1 / 4) this.#roundBytes = Math.max(this.#roundBytes / 2, leastRoundBytes);
    else if (share < 1 / 16 && room < this.#roundBytes / 2) {
      this.#roundBytes = Math.min(this.#roundBytes * 2, mostRoundBytes);
    }
  }

  async #produce(link: Link, partitions: readonly Partition[]): Promise<void> {
    const { key, version } = produceV7.api;
    // The broker gives up on its replicas first, so that it can say so.
    const request = (): Writer => produceRequest(partitions, Math.ceil(this.#options.timeoutMs * 0.8));
    const { responses } = await link.ask<produceV7.ProduceResponse>((connection, done) =>
      connection.send(key, version, request, produceV7.parseResponse, false, false, done),
    );
    const problems = partitions.flatMap((partition) => {
      const answers = responses.find(({ name }) => name === partition.topic)?.partitionResponses;
      const answer = answers?.find(({ index }) => index === partition.index);
      if (answer) return this.#settle(partition, answer.errorCode) ?? [];
      return new Error(`${link.address} did not acknowledge partition ${partition.index} of "${partition.topic}"`);
    });
    if (problems.length > 0) throw problems.find((problem) => !(problem instanceof Passing)) ?? problems[0];
  }

  #settle(partition: Partition, errorCode: number): Error | undefined {
    const { topic, records } = partition;
    const { count, size } = partition.batch as Batch;
    const name = errorName(errorCode);
    if (errorCode === 0 || name === 'DUPLICATE_SEQUENCE_NUMBER') {
      partition.sequence = nextSequence(partition.sequence, count);
      partition.done += count;
    } else if (name === 'REQUEST_TIMED_OUT') {
      return new Error(`the replicas of the topic "${topic}" did not confirm in time`);
    } else if (name !== 'MESSAGE_TOO_LARGE' && name !== 'RECORD_LIST_TOO_LARGE') {
      return topicProblem(errorCode, topic, this.#cluster.who);
    } else if (count > 1) {
      // Halved here, since the host's halving would repeat what other partitions have taken.
      partition.maxBytes = size / 2;
    } else {
      const path = records[partition.done++]?.key;
      this.#options.refused(1, `${path}: ${size} bytes are more than max.message.bytes of the topic "${topic}"`);
    }
    partition.batch = undefined;
    if (partition.done === records.length) {
      partition.records = [];
      partition.done = 0;
      this.#waiting.delete(partition);
    }
    return undefined;
  }
}
