import { suggest } from '../../../core/text/suggest.ts';
import {
  type ParsedScript,
  parseScript,
  type Reference,
  type ScriptProblem,
} from '../../../platform/sandbox/script.ts';
import { type PlantAutomation, pathFrom, type ScriptConfig } from '../../model/automation.ts';

type Home = Pick<ScriptConfig, 'home'>;

export const noHome = '"./" means a device, and a shared script has none: give the whole path';

function lacks(what: string, name: string, names: readonly string[] | undefined = []): string | undefined {
  if (names.includes(name)) return undefined;
  return `there is no ${what} "${name}": ${names.length === 0 ? 'add it to the plant' : suggest(name, names)}`;
}

const namesOf = (list: readonly { readonly name: string }[] = []): string[] => list.map(({ name }) => name);

/** What is wrong with a system, database or list that a script names, and with what it asks of it. */
export function targetProblem(
  { systems, databases, lists }: PlantAutomation,
  { kind, name, operation }: Pick<Reference, 'kind' | 'name' | 'operation'>,
): string | undefined {
  if (kind === 'list') return lacks('notification list', name, namesOf(lists));
  const missing = lacks(kind, name, namesOf(kind === 'system' ? systems : databases));
  if (missing !== undefined || operation === undefined) return missing;
  return kind === 'system'
    ? lacks(`request of ${name} named`, operation, namesOf(systems.find((each) => each.name === name)?.requests))
    : lacks(
        `statement of ${name} named`,
        operation,
        Object.keys(databases.find((each) => each.name === name)?.statements ?? {}),
      );
}

/**
 * Gives the function that finds a script's mistakes: in its JavaScript, and in what it names of the plant. In a
 * `library`, a script, system, database or list that is not there may be a site's own.
 */
export function createCodeCheck(
  automation: PlantAutomation,
  tagProblem: (path: string) => string | undefined,
  library = false,
): (code: string, script: Home, withNames?: boolean) => ScriptProblem[] {
  const parsed = new Map<string, ParsedScript>();
  const scripts = new Set(namesOf(automation.scripts));

  function problemOf(reference: Reference, script: Home): string | undefined {
    if (reference.kind !== 'tag' && reference.kind !== 'script') {
      const isLeftToSites = library && targetProblem(automation, { ...reference, operation: undefined }) !== undefined;
      return isLeftToSites ? undefined : targetProblem(automation, reference);
    }
    if (script.home === undefined && reference.name.startsWith('./')) return noHome;
    const path = pathFrom(script, reference.name);
    if (reference.kind === 'tag') return tagProblem(path);
    return library || scripts.has(path) ? undefined : lacks('script', path, [...scripts]);
  }

  return (code, script, withNames = true) => {
    const result = parsed.get(code) ?? parseScript(code);
    parsed.set(code, result);
    const problems = [...result.problems];
    for (const reference of withNames ? result.references : []) {
      const { line, column } = reference;
      const message = problemOf(reference, script);
      if (message && !problems.some((known) => known.message === message && known.line === line)) {
        problems.push({ line, column, message });
      }
    }
    return problems.sort((a, b) => a.line - b.line || a.column - b.column);
  };
}
