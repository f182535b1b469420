import type { z } from 'zod';
import type { ProtocolRegistry } from '../../../core/driver-api/definition.ts';
import type { PlantDevice } from '../../../core/model/device.ts';
import { patternProblem as patternMistake } from '../../../core/model/tag-pattern.ts';
import { suggest } from '../../../core/text/suggest.ts';
import { alarmPath, type PlantAlarms, upstreamFolder } from '../../model/alarms.ts';
import { matchesAlarm, type PlantAutomation, type ScriptConfig, type ScriptPlace } from '../../model/automation.ts';
import { databaseSchema, listSchema, requestSchema, smtpSchema, systemSchema } from '../../schema/automation.ts';
import { asMap, type Keys } from '../../schema/document.ts';
import { formatCount } from '../../schema/limits.ts';
import { nameProblem, pathProblem } from '../../schema/names.ts';
import { createPathCheck, createPatternCheck } from '../check-inputs.ts';
import { checkKeys } from '../check-keys.ts';
import { type Entries, reporterOf } from '../entry.ts';
import type { Path, Problems, Report } from '../problems.ts';
import { createCodeCheck, noHome } from './check-code.ts';
import { resolveScript } from './resolve-script.ts';

export interface AutomationSource {
  /** The plant's top-level keys. */
  readonly keys: Keys;
  readonly devices: readonly PlantDevice[];
  /** Each device's flattened scripts. */
  readonly entries: ReadonlyMap<string, Entries>;
  readonly alarms: PlantAlarms | undefined;
  readonly protocols: ProtocolRegistry;
  /** Whatever the definitions name and do not hold may be a site's own. */
  readonly library?: boolean | undefined;
}

/** Each is stored with its code, in the part of a generation that every process loads. */
const mostScripts = 10_000;

/** Undefined for a plant that has none. */
export function resolveAutomation(source: AutomationSource, problems: Problems): PlantAutomation | undefined {
  const { keys, library } = source;

  function each<T>(schema: z.ZodObject & z.ZodType<T>, map: unknown, ...path: Path): (T & { name: string })[] {
    return Object.entries(asMap(map)).flatMap(([name, value]) => {
      const problem = nameProblem(name);
      if (problem !== undefined) problems.add([...path, name], problem);
      const checked = checkKeys(schema, value, problems.at(...path, name));
      return checked.ok ? [{ ...checked.keys, name }] : [];
    });
  }

  const systems = each(systemSchema, keys.systems, 'systems').map((system) => ({
    ...system,
    requests: each(requestSchema, system.requests, 'systems', system.name, 'requests'),
  }));
  const databases = each(databaseSchema, keys.databases, 'databases');
  const lists = each(listSchema, keys.notifications, 'notifications');
  const smtp = keys.smtp == null ? undefined : checkKeys(smtpSchema, keys.smtp, problems.at('smtp'));
  if (lists.length > 0 && smtp === undefined && !library) {
    problems.add(['notifications'], 'a list needs a mail server: add smtp: { host: …, from: … }');
  }
  const reports = collectScripts(source, problems);
  const automation = { scripts: [...reports.keys()], systems, databases, lists, ...(smtp?.ok && { smtp: smtp.keys }) };
  if (reports.size + systems.length + databases.length + lists.length === 0 && smtp === undefined) return undefined;

  // What has problems is left out, and would be reported again as unknown.
  const isWhole = problems.findings.length === 0;
  const { tagProblem, patternProblem, alarmProblem } = createNameChecks(source);
  const checkCode = createCodeCheck(automation, tagProblem, library);
  for (const [script, report] of reports) {
    for (const { line, column, message } of checkCode(script.code, script, isWhole)) {
      report(['code'], `line ${line}, column ${column} of the script: ${message}`);
    }
    if (!isWhole) continue;
    for (const [key, problemOf] of [
      ['onChange', patternProblem],
      ['onAlarm', alarmProblem],
    ] as const) {
      for (const path of script[key] ?? []) {
        const problem = path.startsWith('./') ? noHome : problemOf(path);
        if (problem !== undefined) report([key], problem);
      }
    }
  }
  for (const { name, alarms = [] } of isWhole ? lists : []) {
    for (const problem of alarms.map(alarmProblem))
      if (problem) problems.add(['notifications', name, 'alarms'], problem);
  }
  return automation;
}

function collectScripts({ keys, devices, entries }: AutomationSource, problems: Problems): Map<ScriptConfig, Report> {
  const reports = new Map<ScriptConfig, Report>();
  function add(place: ScriptPlace, value: unknown, problem: string | undefined, report: Report): void {
    if (problem !== undefined) report([], problem);
    const script = resolveScript(place, value, report);
    if (script !== undefined && reports.set(script, report).size > mostScripts) {
      problems.stop([], `the plant passes the limit of ${formatCount(mostScripts)} scripts: split it`);
    }
  }
  for (const [name, value] of Object.entries(asMap(keys.scripts))) {
    add({ name }, value, nameProblem(name), problems.at('scripts', name));
  }
  for (const { name: device } of devices) {
    for (const [own, entry] of entries.get(device) ?? []) {
      const name = `${device}/${own}`;
      const home = entry.folder === undefined ? device : `${device}/${entry.folder}`;
      add({ name, device, home }, entry.value, pathProblem(own), reporterOf(entry, name, problems));
    }
  }
  return reports;
}

type NameChecks = Record<'tagProblem' | 'patternProblem' | 'alarmProblem', (name: string) => string | undefined>;

/** Each says what is wrong with a name of something on a device. In a library, only its form can be wrong. */
export function createNameChecks(source: Omit<AutomationSource, 'keys' | 'entries'>): NameChecks {
  const { devices, alarms, protocols, library } = source;
  if (library) {
    const tagProblem = (path: string): string | undefined =>
      path.includes('/') ? undefined : `there is no tag "${path}": a path is device/tag`;
    const formProblem = (pattern: string): string | undefined =>
      pattern === '**' ? undefined : (patternMistake(pattern) ?? tagProblem(pattern));
    return { tagProblem, patternProblem: formProblem, alarmProblem: () => undefined };
  }
  return {
    tagProblem: createPathCheck(devices, protocols),
    patternProblem: createPatternCheck(devices, protocols),
    alarmProblem: createAlarmCheck(alarms),
  };
}

function createAlarmCheck(alarms: PlantAlarms | undefined): (pattern: string) => string | undefined {
  const paths = new Set(alarms?.defined.map(alarmPath));
  const passed = alarms?.passedFrom.map((device) => `${device}/${upstreamFolder}/`) ?? [];
  return (pattern) => {
    if (paths.has(pattern) || passed.some((folder) => pattern.startsWith(folder))) return undefined;
    for (const path of [...paths, ...passed]) if (matchesAlarm(pattern, path)) return undefined;
    return `there is no alarm "${pattern}": ${paths.size === 0 ? 'the plant defines none' : suggest(pattern, paths)}`;
  };
}
