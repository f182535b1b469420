// The JSON of a command.
import { z } from 'zod';
import { type JsonValue, parseJsonValue } from '../../../libs/core/values/json-value.ts';
import { orStatusError } from '../../../libs/core/values/status.ts';

export const mostCommandBytes = 64 * 1024;
export const mostWrites = 100;

export interface ParsedCommand {
  readonly id: string;
  /** Undefined if it gives no time. The host then refuses and audits it. */
  readonly sentMs: number | undefined;
  readonly writes: readonly { readonly path: string; readonly value: JsonValue }[];
}

export interface Malformed {
  readonly id: string | undefined;
  readonly problem: string;
}

const idForm = 'must be text of 1 to 200 characters, which no other command has';
const valueForm = 'must be a number, text, true or false, or a list of them';
const timeForm = 'must be Unix milliseconds, or a time with its zone, such as 2026-03-01T08:00:00.000Z';

const id = z.string({ error: idForm }).min(1, idForm).max(200, idForm);
const isScalar = (given: unknown): boolean => Number.isFinite(given) || ['boolean', 'string'].includes(typeof given);
const write = {
  path: z.string({ error: 'must be a tag path, such as press/setpoint' }).min(1).max(4096),
  // A union would describe every flaw of a long list, which takes a tenth of a second.
  value: z.custom<JsonValue>((given) => (Array.isArray(given) ? given.every(isScalar) : isScalar(given)), valueForm),
};
const time = z
  .union([z.number(), z.string()], { error: timeForm })
  .transform((given) => Number(orStatusError(() => parseJsonValue(given, { type: 'datetime' }))))
  .refine(Number.isFinite, timeForm)
  .optional();

const one = z.strictObject({ id, time, ...write });
const several = z.strictObject({ id, time, writes: z.array(z.strictObject(write)).min(1) });
const decoder = new TextDecoder('utf-8', { fatal: true });

/** It never throws. A command with any flaw of form writes nothing. */
export function parseCommand(payload: Uint8Array): ParsedCommand | Malformed {
  if (payload.length > mostCommandBytes) return { id: undefined, problem: `it has over ${mostCommandBytes} bytes` };
  let json: { id?: unknown; writes?: unknown } | null;
  try {
    json = JSON.parse(decoder.decode(payload));
  } catch {
    return { id: undefined, problem: 'it is not JSON in UTF-8' };
  }
  const malformed = (problem: string): Malformed => ({ id: id.safeParse(json?.id).data, problem });
  if (typeof json !== 'object' || json === null || Array.isArray(json))
    return malformed('it must be an object with id, time, path and value');
  if (Array.isArray(json.writes) && json.writes.length > mostWrites)
    return malformed(`it has over ${mostWrites} writes`);
  const { data, error } = (json.writes === undefined ? one : several).safeParse(json);
  if (data === undefined) {
    const { path = [], message = '' } = error.issues[0] ?? {};
    return malformed([path.join('.'), message].filter(Boolean).join(' ').slice(0, 300));
  }
  const writes = 'writes' in data ? data.writes : [{ path: data.path, value: data.value }];
  return { id: data.id, sentMs: data.time, writes };
}
