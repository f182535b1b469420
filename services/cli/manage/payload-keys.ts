import type { CommandRow } from '../../../libs/data/management/results.ts';

export interface PayloadKey {
  readonly key: string;
  /** As JSON Schema names it. */
  readonly type: string;
  readonly required: boolean;
  readonly default: unknown;
  readonly description: string;
}

interface KeySchema {
  readonly type?: string;
  readonly enum?: readonly string[];
  readonly default?: unknown;
  readonly description?: string;
}

/** A command's payload for people: the reference page and `tagbridge manage` show the same. */
export function payloadKeys({ payload }: CommandRow): PayloadKey[] {
  return Object.entries(payload.properties ?? {}).map(([key, schema]) => {
    const { type = 'any', enum: choices, default: fallback, description = '' } = schema as KeySchema;
    return {
      key,
      type,
      required: payload.required?.includes(key) ?? false,
      default: fallback,
      description: choices ? `${description} One of ${choices.join(', ')}.` : description,
    };
  });
}
