import { readFile } from 'node:fs/promises';
import { z } from 'zod';
import { jsonOrText } from '../../core/text/json-or-text.ts';
import { messageOf } from '../../core/values/status.ts';
import { type CommonSettings, commonSettings } from './common-settings.ts';
import type { ServiceDefinition } from './service.ts';
import { flagOf, variableOf } from './setting-names.ts';

export class SettingsError extends Error {
  override readonly name = 'SettingsError';
}

export interface SettingInfo {
  readonly key: string;
  /** Absent for a secret, because every user of a machine can read a command line. */
  readonly flag: string | undefined;
  readonly variable: string;
  readonly description: string;
  readonly required: boolean;
  readonly defaultValue: unknown;
  readonly choices: readonly unknown[] | undefined;
}

export interface SettingSources {
  /** By key. */
  readonly flags: Readonly<Record<string, string | undefined>>;
  readonly env: Readonly<Record<string, string | undefined>>;
  /** The path of a YAML or JSON file of keys and values. */
  readonly file?: string | undefined;
}

/** The common settings and the service's own. */
export function settingsSchema(definition: ServiceDefinition): z.ZodObject {
  return commonSettings.extend(definition.settings.shape);
}

export function describeSettings(schema: z.ZodObject): SettingInfo[] {
  const { properties = {} } = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
  return Object.entries<z.ZodType>(schema.shape).map(([key, field]) => {
    const property = properties[key];
    const facts = typeof property === 'object' ? property : {};
    const unset = field.safeParse(undefined);
    return {
      key,
      flag: facts.secret === true ? undefined : flagOf(key),
      variable: variableOf(key),
      description: facts.description ?? '',
      required: !unset.success,
      defaultValue: unset.data,
      choices: facts.enum,
    };
  });
}

/** Reports every mistake at once, by where it was made. No message repeats a value, which might be a secret. */
export function checkSettings<Settings>(
  definition: ServiceDefinition<Settings>,
  given: Readonly<Record<string, unknown>>,
  origins: ReadonlyMap<string, string> = new Map(),
): CommonSettings & Settings {
  const schema = settingsSchema(definition);
  const where = (key: string): string => origins.get(key) ?? key;
  const problems = Object.keys(given)
    .filter((key) => !Object.hasOwn(schema.shape, key))
    .map((key) => `${where(key)}: no such setting`);
  const all = schema.safeParse(given);
  // Rules that span several keys belong to the service's own object, and `extend` does not carry them over.
  const own = Object.fromEntries(Object.entries(given).filter(([key]) => key in definition.settings.shape));
  for (const issue of (all.error ?? definition.settings.safeParse(own).error)?.issues ?? []) {
    const key = issue.path[0]?.toString();
    if (key === undefined) problems.push(issue.message);
    else if (given[key] !== undefined || issue.code === 'custom') problems.push(`${where(key)}: ${issue.message}`);
    else problems.push(`${key} is required: set ${variableOf(key)}, or see --help`);
  }
  if (problems.length > 0) throw new SettingsError(`bad settings for ${definition.name}: ${problems.join('; ')}`);
  return all.data as CommonSettings & Settings;
}

/** A flag wins over a variable, a variable over the file, and the file over the default. Checks the result. */
export async function gatherSettings(
  definition: ServiceDefinition,
  { flags, env, file }: SettingSources,
): Promise<Record<string, unknown>> {
  const given = file === undefined ? {} : await readSettingsFile(file);
  const origins = new Map(Object.keys(given).map((key) => [key, `${key} in ${file}`]));
  for (const [key, field] of Object.entries<z.ZodType>(settingsSchema(definition).shape)) {
    // Deployment templates leave a variable empty to mean that it is not set.
    const text = flags[key] ?? (env[variableOf(key)] || undefined);
    if (text === undefined) continue;
    given[key] = fromText(text, field);
    origins.set(key, flags[key] === undefined ? variableOf(key) : flagOf(key));
  }
  checkSettings(definition, given, origins);
  return given;
}

/** Text stays text where the schema takes it. Otherwise it is read as JSON, which gives numbers, booleans and lists. */
export function fromText(text: string, field: z.ZodType): unknown {
  return field.safeParse(text).success ? text : jsonOrText(text);
}

async function readSettingsFile(path: string): Promise<Record<string, unknown>> {
  const { loadAll } = await import('js-yaml');
  let content: unknown;
  try {
    content = loadAll(await readFile(path, 'utf8'))[0] ?? {};
  } catch (cause) {
    // After its first line a YAML error quotes the file, secrets included.
    throw new SettingsError(`cannot read the settings file ${path}: ${messageOf(cause).split('\n')[0]}`);
  }
  if (typeof content !== 'object' || Array.isArray(content)) {
    throw new SettingsError(`the settings file ${path} must hold keys and values, such as "logLevel: debug"`);
  }
  return { ...content };
}
