import type { Logger } from 'pino';
import { cutText } from '../../core/text/cut.ts';
import type { Bus } from '../../platform/bus/types.ts';
import { longestText } from './bound.ts';
import { eventLog } from './stores.ts';

export const eventKinds = ['host', 'rollout', 'leadership', 'instance', 'sink', 'site'] as const;

/** Something that happened to the plant. What someone did to it belongs in the audit log. */
export interface PlantEvent {
  readonly kind: (typeof eventKinds)[number];
  /** A device, an instance, a sink, `site:NAME` or `generation:N`. */
  readonly subject: string;
  readonly message: string;
}

export interface EventRecord extends PlantEvent {
  /** Unix milliseconds. */
  readonly time: number;
}

export interface EventLog {
  /** Resolves once the event is stored, and rejects if it is not. A repeat with the same `id` is stored once. */
  record(event: PlantEvent, id?: string): Promise<void>;
  /** The same without waiting. An event that cannot be stored goes to the service's own log. */
  note(event: PlantEvent, id?: string): void;
}

export function createEventLog(bus: Bus, log: Logger): EventLog {
  const stream = bus.log<EventRecord>(eventLog);
  const record = async (event: PlantEvent, id?: string): Promise<void> => {
    const [subject, message] = [cutText(event.subject, longestText), cutText(event.message, longestText)];
    await stream.append({ time: Date.now(), kind: event.kind, subject, message }, id);
  };
  return {
    record,
    note(event, id) {
      record(event, id).catch((err: unknown) => log.warn({ err, event }, 'could not store an event'));
    },
  };
}
