// Takes commands from the broker, passes them to the host's gate, and answers them.

import { Allowance, burstSeconds } from '../../../libs/core/helpers/allowance.ts';
import { isGood, messageOf, Status, type StatusCode, statusName } from '../../../libs/core/values/status.ts';
import type { Outcome } from '../../../libs/core/values/value.ts';
import { type JsonWrite, toJsonOutcome, toWrite } from '../../../libs/data/tag-access/json-writes.ts';
import type { SinkDevice, SinkSession, SinkTag } from '../../../libs/hosts/sink-host/api.ts';
import type { BrokerClient, Received } from '../broker/client.ts';
import { topicProblem } from '../broker/escape.ts';
import { isSecure } from '../broker/keys.ts';
import { RetainCheck } from '../broker/retain-check.ts';
import { mostCommandBytes, type ParsedCommand, parseCommand } from './command.ts';
import type { MqttSettings } from './keys.ts';
import type { Topics } from './topics.ts';

/** Each write is audited, even if it is refused, so these bound what a flood can put on the disk. */
export const writesPerSecond = 100;
export const mostUnderWay = 100;
/** Past this, a message is not even read. A large one counts as several. */
export const readsPerSecond = 500;
const readBytes = 2048;

function verdict(status: StatusCode, reason: string | undefined): object {
  return { status: statusName(status), statusCode: status, reason };
}

export class Commands {
  readonly #session: SinkSession<MqttSettings>;
  readonly #topics: Topics;
  readonly #reads = new Allowance(readsPerSecond);
  readonly #writes = new Allowance(writesPerSecond);
  readonly #selected = Promise.withResolvers<void>();
  readonly #retainCheck = new RetainCheck();
  #tags = new Map<string, SinkTag>();
  #open = 0;
  #underWay = 0;
  #warnedAt = Number.NEGATIVE_INFINITY;

  constructor(session: SinkSession<MqttSettings>, topics: Topics) {
    this.#session = session;
    this.#topics = topics;
  }

  select(devices: readonly SinkDevice[]): void {
    this.#tags = new Map(devices.flatMap(({ tags }) => tags.map((tag) => [tag.path, tag])));
    this.#selected.resolve();
  }

  take(message: Received, client: BrokerClient): void {
    const { payload } = message;
    // An empty message is how a retained command is removed.
    if (payload.length === 0) return;
    const cost = Math.ceil(Math.min(payload.length, mostCommandBytes) / readBytes);
    if (this.#retainCheck.absorbs(message)) return;
    if (this.#open >= burstSeconds * readsPerSecond || !this.#reads.take(cost))
      this.#warn('commands come too fast: some are dropped without an answer');
    else void this.#serve(message, client);
  }

  async #serve(message: Received, client: BrokerClient): Promise<void> {
    this.#open++;
    try {
      const command = parseCommand(message.payload);
      const answer =
        'problem' in command
          ? verdict(Status.BadDecodingError, `not a command: ${command.problem}`)
          : await this.#run(command, message, client);
      const { responseTopic = '', correlation } = message;
      // Anywhere else, whoever may send commands could have the sink's login publish for them.
      const isOwn = this.#topics.isReply(responseTopic) && topicProblem(responseTopic) === undefined;
      const topics = new Set([this.#topics.reply, ...(isOwn ? [responseTopic] : [])]);
      const payload = JSON.stringify({ id: command.id, ...answer });
      const { qos } = this.#session.sink.settings;
      await client.publishAll([...topics].map((topic) => ({ topic, payload, qos, retain: false, correlation })));
    } catch (error) {
      this.#warn(`a command was not answered: ${messageOf(error)}`);
    } finally {
      this.#open--;
    }
  }

  async #run({ id, sentMs, writes }: ParsedCommand, message: Received, client: BrokerClient): Promise<object> {
    if (this.#underWay >= mostUnderWay || !this.#writes.take(writes.length))
      return verdict(Status.BadTooManyOperations, 'not sent: commands come too fast');
    this.#underWay++;
    try {
      await this.#selected.promise;
      const retained = await this.#retainCheck.isRetained(message, client, this.#topics.command, 0);
      const prepared = writes.map(({ path, value }): JsonWrite => {
        const config = this.#tags.get(path)?.config;
        if (config !== undefined) return toWrite(path, value, config);
        return { path, value, refusal: { status: Status.BadConfigurationError, reason: 'the sink has no such tag' } };
      });
      const outcomes = await this.#session.write({ id, sentMs, retained, writes: prepared }, isSecure(client.url));
      const { status, reason } = outcomes.find((each) => !isGood(each.status)) ?? (outcomes[0] as Outcome);
      const results = prepared.map((write, index) => toJsonOutcome(write, outcomes[index] as Outcome));
      return { ...verdict(status, reason), results };
    } finally {
      this.#underWay--;
    }
  }

  #warn(message: string): void {
    if (performance.now() - this.#warnedAt < 10_000) return;
    this.#warnedAt = performance.now();
    this.#session.log.warn(message);
  }
}
