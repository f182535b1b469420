// Writes that are asked for, and answered, in JSON.
import { servedShape, servedType, type TagConfig } from '../../core/model/device.ts';
import { type JsonValue, parseJsonValue, toJsonValue } from '../../core/values/json-value.ts';
import { orStatusError, Status, StatusError, statusName } from '../../core/values/status.ts';
import { type Outcome, outcomeOf, type TagType } from '../../core/values/value.ts';
import type { TagWrite } from './types.ts';

export interface JsonWrite extends TagWrite {
  readonly type?: TagType;
}

export interface JsonOutcome {
  readonly path: string;
  readonly status: string;
  readonly statusCode: number;
  readonly reason: string | undefined;
  readonly written?: JsonValue;
}

/** A value that cannot be read as its tag's type gives that write's outcome, and the others go ahead. */
export function toWrite(path: string, json: JsonValue, tag: TagConfig | undefined): JsonWrite {
  if (tag === undefined) return { path, value: json };
  const type = servedType(tag);
  if (/int64$/.test(type) && [json].flat().some(isRounded)) {
    const reason = 'a JSON number this large has lost digits: send it as a string';
    return { path, value: json, refusal: { status: Status.BadOutOfRange, reason } };
  }
  const value = orStatusError(() => parseJsonValue(json, servedShape(tag)));
  return value instanceof StatusError ? { path, value: json, refusal: outcomeOf(value) } : { path, value, type };
}

function isRounded(value: unknown): boolean {
  return Number.isInteger(value) && !Number.isSafeInteger(value);
}

export function toJsonOutcome({ path, type }: JsonWrite, { status, reason, written }: Outcome): JsonOutcome {
  const rounded = written !== undefined && { written: toJsonValue(written, type) };
  return { path, status: statusName(status), statusCode: status, reason, ...rounded };
}
