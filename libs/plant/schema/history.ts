// The plant file's `history` key.
import { z } from 'zod';
import { durationSchema } from './duration.ts';

export interface Retention {
  readonly maxAgeMs: number;
  readonly maxBytes: number;
}

const unitBytes: Readonly<Record<string, number>> = { MB: 1e6, GB: 1e9, TB: 1e12 };
const sizePattern = /^(\d+(?:\.\d+)?) ?([MGT]B)$/;
const sizeMend = 'must be a size with its unit (MB, GB or TB), from 1MB up, such as 500MB or 20GB';

function parseSize(text: string): number {
  const [, amount, unit = ''] = sizePattern.exec(text) ?? [];
  return Math.round(Number(amount) * (unitBytes[unit] ?? 0));
}

export function formatSize(bytes: number): string {
  const [unit, size] = Object.entries(unitBytes).findLast(([, size]) => bytes >= size) ?? ['MB', 1e6];
  return `${bytes / size}${unit}`;
}

export const sizeSchema = z
  .string({ error: sizeMend })
  .regex(sizePattern, sizeMend)
  .transform(parseSize)
  .refine((bytes) => bytes >= 1e6, sizeMend);

export const historySchema = z.strictObject({
  maxAge: durationSchema('1s', '36500d').prefault('30d').describe('How long samples and events are kept.'),
  maxSize: sizeSchema.prefault('5GB').describe('The size past which the oldest history is deleted, in MB, GB or TB.'),
});

export function toRetention({ maxAge, maxSize }: z.output<typeof historySchema> = historySchema.parse({})): Retention {
  return { maxAgeMs: maxAge, maxBytes: maxSize };
}
