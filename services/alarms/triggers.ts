// Whether a sample calls for an alarm. Delays and operators are not known here.

import { servedShape, servedType, type TagConfig } from '../../libs/core/model/device.ts';
import { fromJsonValue, toJsonValue } from '../../libs/core/values/json-value.ts';
import { isBad, isGood, Status } from '../../libs/core/values/status.ts';
import type { Sample } from '../../libs/core/values/value.ts';
import type { LimitLevel, Trigger } from '../../libs/plant/model/alarms.ts';

export interface Verdict {
  readonly active: boolean;
  readonly level?: LimitLevel | undefined;
}

export interface Judge {
  /** Undefined when the sample says nothing either way. `now` is monotonic. */
  judge(sample: Sample, tag: TagConfig | undefined, state: Verdict, now: number): Verdict | undefined;
  /** When the same sample may next give another verdict. */
  dueAt?: number | undefined;
}

type Of<Kind> = Extract<Trigger, { kind: Kind }>;

const isOuter = (level: LimitLevel | undefined): boolean => level === 'highHigh' || level === 'lowLow';
const isHigh = (level: LimitLevel | undefined): boolean => level === 'high' || level === 'highHigh';

/** Whether going from `state` to `verdict` needs a new acknowledgement. */
export function isWorse(verdict: Verdict, state: Verdict): boolean {
  if (!verdict.active || !state.active) return verdict.active;
  return isHigh(verdict.level) !== isHigh(state.level) || (isOuter(verdict.level) && !isOuter(state.level));
}

export function createJudge(trigger: Trigger): Judge {
  switch (trigger.kind) {
    case 'match':
      return { judge: (sample, tag) => (isUsable(sample) && tag ? match(trigger, sample, tag) : undefined) };
    case 'limit':
      return { judge: (sample, tag, state) => limit(trigger, numberOf(sample), tag, state) };
    case 'rate':
      return new RateJudge(trigger);
    case 'quality':
      return {
        judge: ({ status }) =>
          isGood(status) || (isBad(status) && status !== Status.BadWaitingForInitialData)
            ? { active: isBad(status) }
            : undefined,
      };
    case 'expression':
      return { judge: (sample) => (isUsable(sample) ? { active: Boolean(sample.value) } : undefined) };
  }
}

function isUsable({ status, value }: Sample): boolean {
  return !isBad(status) && status !== Status.UncertainLastUsableValue && !Number.isNaN(value);
}

function numberOf(sample: Sample): number {
  const { value } = sample;
  return isUsable(sample) && (typeof value === 'number' || typeof value === 'bigint') ? Number(value) : Number.NaN;
}

function match({ value, negated }: Of<'match'>, sample: Sample, tag: TagConfig): Verdict | undefined {
  const type = servedType(tag);
  try {
    const wanted = toJsonValue(fromJsonValue(String(value), servedShape(tag)), type);
    return { active: (toJsonValue(sample.value, type) === wanted) !== negated };
  } catch {
    // The type of a discovered tag is not known when the plant is validated.
    return undefined;
  }
}

function limit(
  { limits, hysteresis }: Of<'limit'>,
  value: number,
  tag: TagConfig | undefined,
  state: Verdict,
): Verdict | undefined {
  if (Number.isNaN(value)) return undefined;
  const isPast = (level: LimitLevel): boolean => {
    const given = limits[level];
    if (given === undefined) return false;
    const holds = state.active && isHigh(state.level) === isHigh(level) && (isOuter(state.level) || !isOuter(level));
    const exact = holds ? given + (isHigh(level) ? -hysteresis : hysteresis) : given;
    // As a float32, 0.1 is above the double 0.1.
    const bound = tag && servedType(tag) === 'float32' ? Math.fround(exact) : exact;
    return isHigh(level) ? value > bound : value < bound;
  };
  const level = (['highHigh', 'lowLow', 'high', 'low'] as const).find(isPast);
  return { active: level !== undefined, level };
}

/** The rate is the difference from the value one window ago, over the window. */
class RateJudge implements Judge {
  dueAt: number | undefined;
  readonly #trigger: Of<'rate'>;
  /** The changes within the window, and the last one before it. */
  #past: { readonly at: number; readonly value: number }[] = [];

  constructor(trigger: Of<'rate'>) {
    this.#trigger = trigger;
  }

  judge(sample: Sample, _tag: TagConfig | undefined, state: Verdict, now: number): Verdict | undefined {
    const { perSecond, direction, windowMs, hysteresis } = this.#trigger;
    const value = numberOf(sample);
    if (!Number.isFinite(value)) {
      // A jump across an outage is no rate.
      this.#past = [];
      this.dueAt = undefined;
      return undefined;
    }
    const past = this.#past;
    if (past.at(-1)?.value !== value) past.push({ at: now, value });
    while ((past[1]?.at ?? Infinity) + windowMs <= now) past.shift();
    const [oldest = { at: now, value }, second] = past;
    const isFull = oldest.at + windowMs <= now;
    this.dueAt = isFull ? second && second.at + windowMs : oldest.at + windowMs;
    const change = ((value - oldest.value) * 1000) / windowMs;
    const rate = direction === 'either' ? Math.abs(change) : direction === 'rising' ? change : -change;
    const active = rate > perSecond - (state.active ? hysteresis : 0);
    return active || isFull ? { active } : undefined;
  }
}
