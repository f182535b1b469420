// Alarms as services see them: checked, flattened, and plain JSON.
import type { Expression } from '../../platform/sandbox/expression.ts';

export const limitLevels = ['lowLow', 'low', 'high', 'highHigh'] as const;

export type LimitLevel = (typeof limitLevels)[number];

export type ByLevel = Readonly<Partial<Record<LimitLevel, number>>>;

export type Trigger =
  | { readonly kind: 'match'; readonly value: boolean | number | string; readonly negated: boolean }
  | { readonly kind: 'limit'; readonly limits: ByLevel; readonly hysteresis: number }
  | {
      readonly kind: 'rate';
      readonly perSecond: number;
      readonly direction: 'rising' | 'falling' | 'either';
      readonly windowMs: number;
      readonly hysteresis: number;
    }
  | { readonly kind: 'quality' }
  | { readonly kind: 'expression'; readonly expression: Expression };

export interface AlarmConfig {
  readonly device: string;
  /** The path within the device. An alarm written on a tag is `<tag>/<name>`. */
  readonly name: string;
  /** The path of the tag that it is about. An expression need not have one. */
  readonly tag?: string | undefined;
  /** The tag paths that it reads: its tag, or its expression's inputs in their order. */
  readonly inputs: readonly string[];
  readonly trigger: Trigger;
  readonly severity: number;
  readonly severities?: ByLevel | undefined;
  readonly message?: string | undefined;
  readonly onDelayMs: number;
  readonly offDelayMs: number;
  readonly confirm: boolean;
}

export interface PlantAlarms {
  readonly defined: readonly AlarmConfig[];
  /** The devices whose own alarms pass through. */
  readonly passedFrom: readonly string[];
}

/** Where the alarms that pass through are named. */
export const upstreamFolder = '_upstream';

export function alarmPath({ device, name }: AlarmConfig): string {
  return `${device}/${name}`;
}
