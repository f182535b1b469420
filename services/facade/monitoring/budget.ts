import type { OPCUAServer, ServerSession, Subscription } from 'node-opcua';
import type { Logger } from 'pino';
import { Backlog, type Ledger } from '../../../libs/hosts/opcua/internals/backlog.ts';
import type { Connection } from '../../../libs/hosts/opcua/internals/connections.ts';
import type { FacadeSettings } from '../settings.ts';

/** What one budget is for: a session, a subscription that has outlived its session, or a connection. */
interface Holder {
  readonly key: object;
  /** For the log. */
  readonly names: object;
  readonly backlogs: Backlog[];
  readonly connection?: Connection;
  close(): void;
}

const reviewMs = 1000;
const warnEveryMs = 60_000;

/**
 * Keeps what waits for clients within a budget for each and one for all. One that is over first loses the messages
 * that it has not acknowledged, then the older values in its queues, and if that is not enough its session.
 */
export class QueueBudget implements Ledger {
  readonly harvestBytes: number;
  /** Since the start. */
  readonly totals = { cut: 0, closed: 0 };
  readonly #server: OPCUAServer;
  readonly #connections: ReadonlySet<Connection>;
  readonly #log: Logger;
  readonly #eachBytes: number;
  readonly #allBytes: number;
  readonly #backlogs = new Set<Backlog>();
  readonly #warnedAt = new WeakMap<object, number>();
  readonly #closing = new WeakSet<object>();
  #untilReview = 0;

  constructor(server: OPCUAServer, connections: ReadonlySet<Connection>, settings: FacadeSettings, log: Logger) {
    this.#server = server;
    this.#connections = connections;
    this.#log = log;
    this.#allBytes = settings.opcuaMaxQueueMib * 2 ** 20;
    this.#eachBytes = Math.min(settings.opcuaMaxSessionQueueMib * 2 ** 20, this.#allBytes);
    this.harvestBytes = this.#eachBytes / 8;
    setInterval(() => this.#review(), reviewMs).unref();
  }

  track(subscription: Subscription): Backlog {
    const backlog = new Backlog(subscription, this);
    this.#backlogs.add(backlog);
    subscription.on('terminated', () => this.#backlogs.delete(backlog));
    return backlog;
  }

  grew(bytes: number): void {
    this.#untilReview -= bytes;
    if (this.#untilReview < 0) this.#review();
  }

  measure(): number {
    return sum(this.#holders(), recount);
  }

  #review(): void {
    // Telling a client of lost events queues more.
    this.#untilReview = Number.POSITIVE_INFINITY;
    const holders = this.#holders().filter(({ key }) => !this.#closing.has(key));
    for (const holder of holders) {
      if (bytesOf(holder) <= this.#eachBytes || recount(holder) <= this.#eachBytes) continue;
      this.#cut(holder, 'opcuaMaxSessionQueueMib');
      if (bytesOf(holder) > this.#eachBytes) this.#close(holder, 'opcuaMaxSessionQueueMib');
    }
    const open = holders.filter(({ key }) => !this.#closing.has(key));
    if (sum(open, bytesOf) > this.#allBytes) this.#makeRoom(open);
    this.#untilReview = this.#eachBytes / 8;
  }

  /**
   * Only those above their fair share give way: first those that do not fetch their notifications, and among them the
   * one that holds the most.
   */
  #makeRoom(holders: readonly Holder[]): void {
    let excess = sum(holders, recount) - this.#allBytes;
    if (excess <= 0) return;
    const share = fairShare(holders.map(bytesOf), this.#allBytes);
    const ranked = holders
      .map((holder) => ({ holder, bytes: bytesOf(holder), stalled: holder.backlogs.some(({ stalled }) => stalled) }))
      .filter(({ bytes }) => bytes > share)
      .sort((a, b) => Number(b.stalled) - Number(a.stalled) || b.bytes - a.bytes);
    // Some room to spare, so that the next review does not have to count everything again.
    const spare = this.#allBytes / 8;
    for (const { holder, bytes } of ranked) {
      if (excess <= -spare) return;
      this.#cut(holder, 'opcuaMaxQueueMib');
      excess -= bytes - bytesOf(holder);
    }
    for (const holder of holders.toSorted((a, b) => bytesOf(b) - bytesOf(a))) {
      if (excess <= 0) return;
      excess -= bytesOf(holder);
      this.#close(holder, 'opcuaMaxQueueMib');
    }
  }

  /** Down to half of what it holds, if it can be. */
  #cut(holder: Holder, setting: string): void {
    const before = bytesOf(holder);
    let wanted = before / 2;
    for (const backlog of holder.backlogs) wanted -= backlog.forgetSent(wanted);
    if (wanted > 0) for (const backlog of holder.backlogs) backlog.cutQueues(0.5);
    if (bytesOf(holder) > this.#eachBytes) for (const backlog of holder.backlogs) backlog.cutQueues(0);
    if (bytesOf(holder) >= before) return;
    this.totals.cut++;
    const now = performance.now();
    if (now < (this.#warnedAt.get(holder.key) ?? -warnEveryMs) + warnEveryMs) return;
    this.#warnedAt.set(holder.key, now);
    this.#log.warn(
      holder.names,
      `an OPC UA client does not keep up, and loses some of what waited for it (${setting})`,
    );
  }

  #close(holder: Holder, setting: string): void {
    this.totals.closed++;
    this.#closing.add(holder.key);
    this.#log.warn(holder.names, `closing an OPC UA client for which too much waits (${setting})`);
    // A review may run in the midst of queueing for one of its items.
    queueMicrotask(holder.close);
  }

  #holders(): Holder[] {
    const holders = new Map<object, Holder>();
    for (const backlog of this.#backlogs) {
      const { subscription, session } = backlog;
      const key = session ?? subscription;
      if (!holders.has(key)) holders.set(key, session ? this.#ofSession(session) : ofOrphan(subscription));
      holders.get(key)?.backlogs.push(backlog);
    }
    return [...holders.values(), ...[...this.#connections].map(ofConnection)];
  }

  #ofSession(session: ServerSession): Holder {
    const { engine } = this.#server;
    const { authenticationToken: token, sessionName, channel } = session;
    return {
      key: session,
      names: { session: sessionName.slice(0, 100), address: channel?.remoteAddress },
      backlogs: [],
      close: () => void (engine.getSession(token) && engine.closeSession(token, true, 'Forcing')),
    };
  }
}

/** An equal part of `total`, once those that need less have left the rest to the others. */
function fairShare(needs: readonly number[], total: number): number {
  let left = total;
  for (const [served, need] of needs.toSorted((a, b) => a - b).entries()) {
    const share = left / (needs.length - served);
    if (need > share) return share;
    left -= need;
  }
  return total;
}

function ofOrphan(subscription: Subscription): Holder {
  const close = (): void => subscription.terminate();
  return { key: subscription, names: { subscription: subscription.id }, backlogs: [], close };
}

function ofConnection(connection: Connection): Holder {
  const { socket } = connection;
  const close = (): void => void socket.destroy();
  return { key: connection, names: { address: socket.remoteAddress }, backlogs: [], connection, close };
}

function bytesOf({ backlogs, connection }: Holder): number {
  return sum(backlogs, ({ bytes }) => bytes) + (connection?.bytes ?? 0);
}

function recount(holder: Holder): number {
  for (const backlog of holder.backlogs) backlog.recount();
  return bytesOf(holder);
}

function sum<T>(list: readonly T[], of: (each: T) => number): number {
  return list.reduce((total, each) => total + of(each), 0);
}
