import { z } from 'zod';

const unitMs: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

export const durationPattern = /^(?:\d+(?:\.\d+)? ?(?:ms|s|m|h|d))+$/;

/** `250ms`, `1.5s`, `1h30m` or `7d` in milliseconds. A bare number is refused, as its unit would be a guess. */
export function parseDuration(text: string): number {
  if (!durationPattern.test(text)) {
    throw new Error(`"${text}" is not a duration: write a number and a unit (ms, s, m, h or d), such as 250ms or 2s`);
  }
  let total = 0;
  for (const [, amount, unit = ''] of text.matchAll(/([\d.]+) ?([a-z]+)/g)) {
    total += Number(amount) * (unitMs[unit] ?? 0);
  }
  return Math.round(total * 1000) / 1000;
}

/** In the largest unit that leaves a whole number. */
export function formatDuration(ms: number): string {
  const [unit, size] = Object.entries(unitMs).findLast(([, size]) => ms >= size && ms % size === 0) ?? ['ms', 1];
  return `${ms / size}${unit}`;
}

/** A key that holds a duration between the two given, or one of `words`. Gives milliseconds, or the word. */
export function durationSchema<const Word extends string = never>(
  least: string,
  most: string,
  ...words: Word[]
): z.ZodType<number | NoInfer<Word>, string> {
  const [leastMs, mostMs] = [parseDuration(least), parseDuration(most)];
  const mend = [`a duration with its unit, from ${least} to ${most}, such as 250ms or 2s`, ...words].join(', or ');
  return z
    .string({ error: `must be ${mend}` })
    .regex(new RegExp([durationPattern.source, ...words.map((word) => `^${word}$`)].join('|')), `must be ${mend}`)
    .transform((text) => words.find((word) => word === text) ?? parseDuration(text))
    .refine((ms) => typeof ms !== 'number' || (ms >= leastMs && ms <= mostMs), `must be ${mend}`);
}
