// Automation as services see it: checked, flattened, and plain JSON. Durations are in milliseconds.
import type { z } from 'zod';
import type {
  databaseSchema,
  listSchema,
  requestSchema,
  scriptSchema,
  smtpSchema,
  systemSchema,
} from '../schema/automation.ts';

export type ValueSchema = Readonly<Record<string, unknown>>;

type Named<T> = Readonly<T> & { readonly name: string };

export interface ScriptConfig extends Readonly<Omit<z.output<typeof scriptSchema>, 'parameters' | 'returns'>> {
  /** `<device>/<name>`, or a shared script's own name. */
  readonly name: string;
  readonly device?: string | undefined;
  /** What `./` means in it: its device, or the folder that it was included under. */
  readonly home?: string | undefined;
  readonly parameters?: ValueSchema | undefined;
  readonly returns?: ValueSchema | undefined;
}

export type ScriptPlace = Pick<ScriptConfig, 'name' | 'device' | 'home'>;
export type RequestConfig = Named<z.output<typeof requestSchema>>;
export type SystemConfig = Named<Omit<z.output<typeof systemSchema>, 'requests'> & { requests: RequestConfig[] }>;
export type DatabaseConfig = Named<z.output<typeof databaseSchema>>;
export type SmtpConfig = Readonly<z.output<typeof smtpSchema>>;
export type ListConfig = Named<z.output<typeof listSchema>>;
export type RetryConfig = SmtpConfig['retry'];

export interface PlantAutomation {
  readonly scripts: readonly ScriptConfig[];
  readonly systems: readonly SystemConfig[];
  readonly databases: readonly DatabaseConfig[];
  readonly smtp?: SmtpConfig | undefined;
  readonly lists: readonly ListConfig[];
}

export const noAutomation: PlantAutomation = { scripts: [], systems: [], databases: [], lists: [] };

/** The whole path of a tag, alarm or script that a script names. */
export function pathFrom({ home }: Pick<ScriptConfig, 'home'>, path: string): string {
  return home !== undefined && path.startsWith('./') ? `${home}${path.slice(1)}` : path;
}

export function matchesAlarm(pattern: string, alarm: string): boolean {
  return pattern.endsWith('*') ? alarm.startsWith(pattern.slice(0, -1)) : alarm === pattern;
}
