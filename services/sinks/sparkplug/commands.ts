// Reads what a host sends: NCMD, DCMD and STATE. Nothing here throws, whatever the bytes.
import { createHash } from 'node:crypto';
import { cutText } from '../../../libs/core/text/cut.ts';
import { orStatusError, Status, StatusError } from '../../../libs/core/values/status.ts';
import { type Outcome, outcomeOf } from '../../../libs/core/values/value.ts';
import { type Metric, Payload } from '../../../libs/core/wire/gen/sparkplug/v1/payload.ts';
import { toJsonOutcome } from '../../../libs/data/tag-access/json-writes.ts';
import type { TagWrite } from '../../../libs/data/tag-access/types.ts';
import type { Command } from '../../../libs/hosts/sink-host/api.ts';
import { fromWire } from './datatypes.ts';
import type { EdgeDevice } from './device.ts';
import { nodeMetrics } from './payloads.ts';

export interface DeviceCommand extends Omit<Command, 'retained'> {
  /** The sender's own name for it, which the answer repeats. */
  readonly uuid: string | undefined;
  /** It came too fast, so its metrics were not looked at. */
  readonly isTurnedAway: boolean;
}

type Metrics = Pick<EdgeDevice, 'named' | 'aliased'>;

const mostBytes = 256 * 1024;
const mostMetrics = 1000;
const longestName = 256;

function decode(bytes: Buffer): Payload | StatusError {
  if (bytes.length > mostBytes) return new StatusError(Status.BadRequestTooLarge, 'the command is over 256 KiB');
  try {
    const payload = Payload.decode(bytes);
    if (payload.metrics.length > mostMetrics)
      return new StatusError(Status.BadTooManyOperations, `the command has over ${mostMetrics} metrics`);
    return payload;
  } catch {
    return new StatusError(Status.BadDecodingError, 'the command is no Sparkplug B payload');
  }
}

export function asksForRebirth(bytes: Buffer): boolean {
  const payload = decode(bytes);
  if (payload instanceof StatusError) return false;
  return payload.metrics.some(({ name, value }) => name === nodeMetrics.rebirth.name && value?.value === true);
}

function toWrite(metric: Metric, device: string, known: Metrics | undefined): TagWrite {
  const { name, alias } = metric;
  const target = name ? known?.named(name) : alias === undefined ? undefined : known?.aliased(alias);
  const value = orStatusError(() => {
    if (target === undefined)
      throw new StatusError(Status.BadNodeIdUnknown, "the device's latest birth has no such metric");
    // Some hosts cannot leave a number out, and send 0, which no metric has.
    if (alias && known?.aliased(alias) !== target)
      throw new StatusError(Status.BadNodeIdUnknown, `${alias} is not this metric's alias in the latest birth`);
    if (metric.isHistorical) throw new StatusError(Status.BadWriteNotSupported, 'a historical value is not written');
    return fromWire(metric, target.datatype);
  });
  const path = target?.tag.path ?? `${device}/${name ? cutText(name, longestName) : `(alias ${alias ?? 'missing'})`}`;
  return value instanceof StatusError ? { path, value: null, refusal: outcomeOf(value) } : { path, value };
}

/** It has at least one write, so that even a message which cannot be read is audited. `admits` gets their number. */
export function readCommand(
  device: string,
  known: Metrics | undefined,
  bytes: Buffer,
  admits: (writes: number) => boolean = () => true,
): DeviceCommand {
  const id = createHash('sha256').update(`${device}/`).update(bytes).digest('base64url');
  const refused = (refusal: Outcome): TagWrite[] => [{ path: device, value: null, refusal }];
  const payload = decode(bytes);
  const { timestamp, metrics = [], uuid }: Partial<Payload> = payload instanceof StatusError ? {} : payload;
  const isTurnedAway = !admits(Math.max(1, metrics.length));
  function toWrites(): TagWrite[] {
    if (isTurnedAway)
      return refused({ status: Status.BadTooManyOperations, reason: 'not sent: commands come too fast' });
    if (payload instanceof StatusError) return refused(outcomeOf(payload));
    if (metrics.length === 0) return refused({ status: Status.BadNothingToDo, reason: 'the command has no metric' });
    return metrics.map((metric) => toWrite(metric, device, known));
  }
  return {
    id,
    sentMs: timestamp === undefined ? undefined : Number(timestamp),
    uuid: uuid ? cutText(uuid, longestName) : undefined,
    isTurnedAway,
    writes: toWrites(),
  };
}

/** The value of the node's metric `Commands/Result`. */
export function describeAnswer({ uuid, sentMs, writes }: DeviceCommand, outcomes: readonly Outcome[]): string {
  const results = writes.map((write, at) => toJsonOutcome(write, write.refusal ?? (outcomes[at] as Outcome)));
  return JSON.stringify({ timestamp: sentMs ?? null, uuid, results });
}

/** What one broker has said of the primary host. */
export class HostState {
  /** Undefined until a STATE has come. */
  isOnline: boolean | undefined;
  #timestamp = Number.NEGATIVE_INFINITY;

  /** A message older than the latest is from an earlier session of the host. Its will has the time of its birth. */
  take(bytes: Buffer): void {
    try {
      const { online, timestamp } = JSON.parse(bytes.toString());
      if (typeof online !== 'boolean' || !Number.isFinite(timestamp) || timestamp < this.#timestamp) return;
      this.isOnline = online;
      this.#timestamp = timestamp;
    } catch {
      // Not a STATE of Sparkplug 3.0.
    }
  }
}
