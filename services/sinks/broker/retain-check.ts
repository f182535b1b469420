import type { BrokerClient, Received } from './client.ts';

/**
 * MQTT 3.1.1 takes the flag off a retained message that it passes on at once. But it sends what it retains to whoever
 * subscribes again.
 */
export class RetainCheck {
  readonly #open = new Set<{ readonly message: Received; isHeld: boolean }>();

  /** Give it each command. True if that only came because a check has subscribed again. */
  absorbs({ topic, payload, retained }: Received): boolean {
    if (!retained) return false;
    for (const check of this.#open)
      check.isHeld ||= check.message.topic === topic && check.message.payload.equals(payload);
    return this.#open.size > 0;
  }

  /** `filter` and `qos` are those of the subscription that brought the message. */
  async isRetained(message: Received, client: BrokerClient, filter: string, qos: 0 | 1): Promise<boolean> {
    if (message.retained || client.limits.version === '5') return message.retained;
    const check = { message, isHeld: false };
    this.#open.add(check);
    try {
      await client.subscribe(filter, qos);
      await client.roundTrip();
      return check.isHeld;
    } finally {
      this.#open.delete(check);
    }
  }
}
