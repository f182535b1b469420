import { setTimeout as sleep } from 'node:timers/promises';
import { LoginError } from './error.ts';
import { foldName } from './rights.ts';

const freeFailures = { account: 3, address: 30 };
const firstDelayMs = 250;
const longestDelayMs = 4000;
const forgetMs = 15 * 60_000;
/** What one address may have under way: attempts, those of them that are slowed, and different names. */
const maxWaiting = { attempts: 256, slowed: 8, names: 32 };
const maxRemembered = 10_000;

interface Queue {
  attempts: number;
  slowed: number;
  /** The last attempt for each account. */
  readonly turns: Map<string, Promise<unknown>>;
}

function delayAfter(failures: number, free: number): number {
  return failures < free ? 0 : Math.min(firstDelayMs * 2 ** (failures - free), longestDelayMs);
}

/**
 * Slows guessing and locks nobody out: the right password works after the same wait as a wrong one. Attempts
 * for one name from one address run in turn, so sending them together gains nothing.
 */
export class Throttle {
  readonly #failures = new Map<string, { count: number; at: number }>();
  readonly #queues = new Map<string, Queue>();

  async attempt<T>(name: string, address: string, check: () => Promise<T>): Promise<T> {
    const account = `${address} ${foldName(name)}`;
    const delay = (): number =>
      Math.max(
        delayAfter(this.#count(account), freeFailures.account),
        delayAfter(this.#count(address), freeFailures.address),
      );
    const slowed = delay() > 0;
    const queue = this.#queues.get(address) ?? { attempts: 0, slowed: 0, turns: new Map<string, Promise<unknown>>() };
    const { turns } = queue;
    if (
      queue.attempts >= maxWaiting.attempts ||
      (slowed && queue.slowed >= maxWaiting.slowed) ||
      (!turns.has(account) && turns.size >= maxWaiting.names)
    ) {
      throw new LoginError('TOO_MANY', 'too many attempts are waiting');
    }

    const run = async (): Promise<T> => {
      const delayMs = delay();
      // Part of a burst that has used up its free tries: it would otherwise hold the queue for minutes.
      if (!slowed && delayMs >= longestDelayMs) throw new LoginError('TOO_MANY', 'too many attempts at once');
      if (delayMs > 0) await sleep(delayMs);
      try {
        const result = await check();
        this.#failures.delete(account);
        return result;
      } catch (error) {
        if (error instanceof LoginError && error.code === 'REFUSED')
          for (const key of [account, address]) this.#fail(key);
        throw error;
      }
    };
    const turn = (turns.get(account) ?? Promise.resolve()).then(run, run);
    turns.set(account, turn);
    queue.attempts++;
    queue.slowed += Number(slowed);
    this.#queues.set(address, queue);
    try {
      return await turn;
    } finally {
      queue.slowed -= Number(slowed);
      if (turns.get(account) === turn) turns.delete(account);
      if (--queue.attempts === 0) this.#queues.delete(address);
    }
  }

  #count(key: string): number {
    const known = this.#failures.get(key);
    return known !== undefined && performance.now() - known.at < forgetMs ? known.count : 0;
  }

  #fail(key: string): void {
    const count = this.#count(key) + 1;
    this.#failures.delete(key);
    this.#failures.set(key, { count, at: performance.now() });
    const [oldest] = this.#failures.keys();
    if (oldest !== undefined && this.#failures.size > maxRemembered) this.#failures.delete(oldest);
  }
}
