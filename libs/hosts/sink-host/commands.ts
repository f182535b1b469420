// The one way from a broker's message to a write. A broker may keep, repeat and delay a message; a write may not.
import { createHash } from 'node:crypto';
import { messageOf, Status, type StatusCode, statusName } from '../../core/values/status.ts';
import type { Outcome } from '../../core/values/value.ts';
import type { TagAccess } from '../../data/tag-access/types.ts';
import type { SinkConfig } from '../../plant/model/sinks.ts';
import type { Lease } from '../../platform/bus/lease.ts';
import type { Principal } from '../../security/auth/principal.ts';
import type { Command, SinkSession } from './api.ts';

export interface CommandGateOptions extends Pick<SinkSession<unknown>, 'recall' | 'remember'> {
  readonly sink: SinkConfig;
  readonly tags: Pick<TagAccess, 'write'>;
  readonly lease: Pick<Lease, 'active'>;
  /** Aborts when the connection ends, or is about to. A command does not outlive it. */
  readonly signal?: AbortSignal;
  selects(path: string): boolean;
  /** Called for each write, with the name of its status. */
  count(outcome: string): void;
}

/** The commands that were let through and could still pass for fresh. */
interface Taken {
  /** Each by the hash of its id, with when it was sent. */
  readonly ids: readonly (readonly [hash: string, sentMs: number])[];
  /** The latest sending time of those that are forgotten. Nothing up to it is taken. */
  readonly floorMs: number;
}

/** How far a command's time may be from the gateway's, either way. */
export const freshMs = 10_000;
/** A sender that tries again with the same id and a new time is still caught for this long. */
const keptMs = 600_000;
const mostKept = 1000;
const recordKey = 'commands';

const refusal = (status: StatusCode, reason: string): Outcome => ({ status, reason: `not sent: ${reason}` });

/** Gives `write` for one connection. Make it before the connection subscribes. */
export function createCommandGate(options: CommandGateOptions): SinkSession<unknown>['write'] {
  const { sink, tags, lease, signal } = options;
  const openedAt = performance.now();
  let taken: { ids: Map<string, number>; floorMs: number } | undefined;
  let turn: Promise<unknown> = Promise.resolve();

  function whyStale({ sentMs, retained }: Command): Outcome | undefined {
    if (retained) return refusal(Status.BadRequestNotAllowed, 'a retained command never writes');
    if (sentMs === undefined || !Number.isFinite(sentMs))
      return refusal(Status.BadInvalidTimestamp, 'the command does not say when it was sent');
    const ageMs = Date.now() - sentMs;
    if (Math.abs(ageMs) > freshMs) {
      const off = `${Math.round(Math.abs(ageMs) / 1000)} s ${ageMs > 0 ? 'old' : "ahead of the gateway's clock"}`;
      return refusal(Status.BadInvalidTimestamp, `the command is ${off}, and ${freshMs / 1000} s is the limit`);
    }
    if (ageMs > performance.now() - openedAt)
      return refusal(Status.BadInvalidTimestamp, 'the command was sent before the sink connected');
    return undefined;
  }

  function whyClosed(): Outcome | undefined {
    if (signal?.aborted) return refusal(Status.BadNotConnected, 'the connection to the broker has ended, or is ending');
    return lease.active ? undefined : refusal(Status.BadNotConnected, 'the sinks service is cut off from NATS');
  }

  /** Stores the id before anything is written, so that no successor takes the command again. */
  async function take({ id, sentMs = 0 }: Command): Promise<Outcome | undefined> {
    if (taken === undefined) {
      const stored = await options.recall<Taken>(recordKey);
      taken = { ids: new Map(stored?.ids), floorMs: stored?.floorMs ?? 0 };
    }
    const hash = createHash('sha256').update(id).digest('base64url').slice(0, 16);
    const copyHash = `${hash} ${sentMs}`;
    if (taken.ids.has(hash) || taken.ids.has(copyHash))
      return refusal(Status.BadRequestNotAllowed, 'a command with this id was taken already');
    const now = Date.now();
    // A floor from a clock that ran far ahead would refuse every command until then.
    if (taken.floorMs > now + freshMs) taken.floorMs = 0;
    if (sentMs <= taken.floorMs)
      return refusal(Status.BadInvalidTimestamp, 'the command is older than those that the sink remembers');
    for (const [old, atMs] of taken.ids) {
      if (taken.ids.size < mostKept && now - atMs < keptMs) break;
      taken.ids.delete(old);
      taken.floorMs = Math.max(taken.floorMs, atMs);
    }
    // If it cannot be noted, its sender may try again with a new time. A copy of this message must not write.
    taken.ids.set(copyHash, sentMs);
    const ids = [...taken.ids].with(-1, [hash, sentMs]);
    await options.remember(recordKey, { ids, floorMs: taken.floorMs } satisfies Taken);
    taken.ids.delete(copyHash);
    taken.ids.set(hash, sentMs);
    return undefined;
  }

  async function judge(command: Command): Promise<Outcome | undefined> {
    if (sink.writes.length === 0) return refusal(Status.BadUserAccessDenied, 'the sink has writes: false');
    const refused = whyClosed() ?? whyStale(command);
    if (refused !== undefined) return refused;
    const repeat = await take(command).catch((error: unknown) =>
      refusal(Status.BadNotConnected, `the command could not be noted: ${messageOf(error)}`),
    );
    // Noting it may have taken long.
    return repeat ?? whyClosed() ?? whyStale(command);
  }

  return async (command, signed) => {
    const principal: Principal = { name: `sink:${sink.name}`, kind: 'sink', roles: sink.writes, via: 'mqtt', signed };
    const unselected = refusal(Status.BadUserAccessDenied, "the tag is not among the sink's tags");
    // Commands take their place in the devices' queues in the order in which they came.
    const placed = turn.then(async () => {
      const refused = await judge(command);
      const writes = command.writes.map((write) => ({
        ...write,
        refusal: refused ?? (options.selects(write.path) ? write.refusal : unselected),
      }));
      return { writing: tags.write(principal, writes) };
    });
    turn = placed.catch(() => undefined);
    const outcomes = await (await placed).writing;
    for (const { status } of outcomes) options.count(statusName(status));
    return outcomes;
  };
}
