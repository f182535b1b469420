// Which broker leads which partition, and a link to each broker that is asked for.
import { initProducerIdV1, metadataV4, metadataV8, produceV7 } from '@platformatic/kafka';
import { messageOf } from '../../../libs/core/values/status.ts';
import type { ProducerId } from './batch.ts';
import { type Address, formatBroker, parseBroker } from './definition.ts';
import { Link, type LinkOptions } from './link.ts';
import { errorName, noRight, Passing, persist, topicProblem } from './problems.ts';

export interface ClusterOptions extends LinkOptions {
  readonly topics: readonly string[];
  /** Whether a broker that makes topics on first use may do so. */
  readonly mayCreate: boolean;
  onLinkEnded?(): void;
}

type Metadata = metadataV4.MetadataResponse;

const [mayWrite, mayDescribe] = [1 << 4, 1 << 8];

function messageOfAll(errors: readonly unknown[]): string {
  return [...new Set(errors.map(messageOf))].join('; ');
}

export class Cluster {
  /** The sink's login, for messages. */
  readonly who: string;
  readonly #options: ClusterOptions;
  readonly #given: readonly Address[];
  readonly #links = new Map<string, Promise<Link>>();
  #guide: Link | undefined;
  #brokers = new Map<number, Address>();
  /** For each topic, the broker that leads each partition. */
  #leaders = new Map<string, (Address | undefined)[]>();

  constructor(options: ClusterOptions) {
    const { user, certificate, brokers } = options.settings;
    this.#options = options;
    this.#given = brokers.flatMap((each) => parseBroker(each) ?? []);
    const nameless = certificate ? "the client certificate's owner" : 'a client with no login';
    this.who = user === undefined ? nameless : `"${user}"`;
  }

  get brokerCount(): number {
    return this.#brokers.size;
  }

  partitionCount(topic: string): number {
    return this.#leaders.get(topic)?.length ?? 0;
  }

  /** Finds out all that could keep records from the topics, short of sending one. */
  async join(): Promise<ProducerId> {
    const { signal } = this.#options;
    await persist(signal, async () => {
      await this.refresh(true);
      const leaders = new Set([...this.#leaders.values()].flat());
      await Promise.all([...leaders].map((address) => address && this.#advertised(address)));
    });
    return persist(signal, () => this.#newProducerId());
  }

  async refresh(checksRights = false): Promise<void> {
    const { topics, mayCreate } = this.#options;
    const link = await this.#anyLink();
    const answer = await link.ask<Metadata>((connection, done) =>
      link.speaks(metadataV8.api)
        ? metadataV8.api(connection, [...topics], mayCreate, checksRights, false, done)
        : metadataV4.api(connection, [...topics], mayCreate, false, done),
    );
    const brokers = new Map(answer.brokers.map((broker) => [broker.nodeId, broker]));
    const leaders = topics.map((topic) => {
      const found = answer.topics.find(({ name }) => name === topic);
      if (found?.errorCode) throw topicProblem(found.errorCode, topic, this.who);
      if (!found?.partitions.length) throw new Passing(`the topic "${topic}" has no partitions`);
      // A broker that does not tell rights sets neither bit.
      if ((found.topicAuthorizedOperations & (mayWrite | mayDescribe)) === mayDescribe) throw noRight(this.who, topic);
      const partitions = found.partitions.toSorted((one, other) => one.partitionIndex - other.partitionIndex);
      return [topic, partitions.map(({ leaderId }) => brokers.get(leaderId))] as const;
    });
    this.#brokers = brokers;
    this.#leaders = new Map(leaders);
  }

  async leaderOf(topic: string, partition: number): Promise<Link> {
    const address = this.#leaders.get(topic)?.[partition];
    if (!address) throw new Passing(`partition ${partition} of the topic "${topic}" has no leader: a broker is down`);
    return this.#advertised(address);
  }

  async #newProducerId(): Promise<ProducerId> {
    const link = await this.#anyLink();
    const answer = await link.ask<initProducerIdV1.InitProducerIdResponse>((connection, done) =>
      initProducerIdV1.api(connection, null, this.#options.timeoutMs, undefined, undefined, done),
    );
    if (answer.errorCode === 0) return answer;
    const name = errorName(answer.errorCode);
    if (name !== 'CLUSTER_AUTHORIZATION_FAILED') throw new Passing(`${link.address} gives no producer id: ${name}`);
    throw new Error(
      `${this.who} has no right to be an idempotent producer: allow it Write on the topic, and before Kafka 2.8 IdempotentWrite on the cluster`,
    );
  }

  /** The one that answered last, or else the first that answers. A silent broker holds up no other. */
  async #anyLink(): Promise<Link> {
    if (this.#guide && !this.#guide.ended.aborted) return this.#guide;
    try {
      this.#guide = await Promise.any([...this.#given, ...this.#brokers.values()].map((each) => this.#link(each)));
      return this.#guide;
    } catch (cause) {
      const { errors } = cause as AggregateError;
      throw new (errors.every((error) => error instanceof Passing) ? Passing : Error)(messageOfAll(errors), { cause });
    }
  }

  async #advertised(address: Address): Promise<Link> {
    try {
      return await this.#link(address);
    } catch (cause) {
      if (this.#given.some((given) => formatBroker(given) === formatBroker(address))) throw cause;
      const advice = 'The cluster gives that address for a broker: if the broker is up, check its advertised.listeners';
      throw new (cause instanceof Passing ? Passing : Error)(`${messageOf(cause)}. ${advice}`, { cause });
    }
  }

  #link(address: Address): Promise<Link> {
    const name = formatBroker(address);
    let link = this.#links.get(name);
    if (!link) {
      link = this.#open(address, () => this.#links.delete(name));
      this.#links.set(name, link);
    }
    return link;
  }

  async #open(address: Address, forget: () => void): Promise<Link> {
    const link = await Link.open(address, this.#options).catch((error: unknown) => {
      forget();
      throw error;
    });
    const onEnd = (): void => {
      forget();
      this.#options.onLinkEnded?.();
    };
    if (link.ended.aborted) onEnd();
    else link.ended.addEventListener('abort', onEnd);
    if (!link.speaks(produceV7.api)) throw new Error(`${link.address} is no broker of Kafka 2.1 or later`);
    return link;
  }
}
