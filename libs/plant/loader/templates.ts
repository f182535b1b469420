// Flattens templates into devices. Tags, alarms and scripts are inherited, included, removed and overridden alike.
import { hash } from 'node:crypto';
import { suggest } from '../../core/text/suggest.ts';
import type { TemplateSummary } from '../model/plant.ts';
import { asMap, getKey, isMap, type Keys, setKey } from '../schema/document.ts';
import { formatCount, limits } from '../schema/limits.ts';
import { pathProblem } from '../schema/names.ts';
import { includeSchema, type Section, sectionNames } from '../schema/plant.ts';
import { fillCode } from './automation/fill-code.ts';
import { checkKeys } from './check-keys.ts';
import { type Entries, type Entry, placeOf } from './entry.ts';
import { heapCost, type MemoryBudget } from './memory.ts';
import { type Argument, type Arguments, fill, isArgument, ParameterError } from './parameters.ts';
import { formatPath, type Path, type Problems } from './problems.ts';
import { type Template, TemplateGraph } from './template-graph.ts';
import { type Readings, readPlain } from './yaml.ts';

export type Contents = Readonly<Record<Section, Entries>>;

type Draft = Record<Section, Map<string, Entry>>;

/** The keys that templates and devices have in common. */
type Holder = Partial<Record<Section | 'include' | 'parameters', Keys | null | undefined>> & {
  readonly remove?: readonly string[] | undefined;
};

/** Where a holder is written, and its arguments. A device has none, so its text is taken as it is. */
interface Scope {
  readonly path: Path;
  readonly values?: Arguments;
}

/** Ends the flattening of one device, for a reason that has been reported. */
class Abandoned extends Error {}

function flatteningKey(template: Template, values: Arguments): string {
  return JSON.stringify([template.name, ...[...template.parameters.keys()].map((parameter) => values.get(parameter))]);
}

/** An included alarm or script watches the tags that were included with it. */
function movedInto(folder: string, entry: Entry): Entry {
  const tag = getKey(entry.value, 'tag');
  const value = typeof tag === 'string' ? { ...asMap(entry.value), tag: `${folder}/${tag}` } : entry.value;
  return { ...entry, value, folder: entry.folder === undefined ? folder : `${folder}/${entry.folder}` };
}

function withHistory(contents: Contents, history: boolean | undefined): Contents {
  if (history === undefined) return contents;
  return { ...contents, tags: new Map([...contents.tags].map(([name, entry]) => [name, { ...entry, history }])) };
}

export class Templates {
  readonly #definitions: Keys;
  readonly #problems: Problems;
  readonly #readings: Readings;
  readonly #memory: MemoryBudget;
  readonly #graph: TemplateGraph;
  readonly #flattened = new Map<string, Contents>();
  readonly #users = new Map<string, Set<string>>();

  constructor(definitions: Keys, readings: Readings, memory: MemoryBudget, problems: Problems) {
    this.#memory = memory;
    this.#readings = readings;
    this.#definitions = definitions;
    this.#problems = problems;
    this.#graph = new TemplateGraph(definitions, problems);
  }

  /** Refuses a plant with too many tags before any is made. */
  checkSize(groups: Keys): void {
    let size = 0;
    for (const [group, keys] of Object.entries(groups)) {
      for (const [name, device] of Object.entries(asMap(getKey(keys, 'devices')))) {
        size += Math.max(1, this.#graph.sizeOf(device, getKey(device, 'template')));
        if (size <= limits.tags) continue;
        const message = `with this device the plant passes the limit of ${formatCount(limits.tags)} tags: split it`;
        this.#problems.stop(['groups', group, 'devices', name], message);
      }
    }
  }

  /** Devices with the same template and arguments, and no changes of their own, get the same object. */
  flattenDevice(name: string, keys: Holder & { readonly template?: string | undefined }, path: Path): Contents {
    const scope = { path };
    if (keys.template === undefined && keys.parameters) {
      this.#problems.add([...path, 'parameters'], 'parameters are for a template: add "template", or remove them');
    }
    try {
      const base =
        keys.template === undefined ? undefined : this.#use(keys.template, keys.parameters, path, scope, name);
      return this.#layer(base, keys, scope, name);
    } catch (error) {
      if (!(error instanceof Abandoned)) throw error;
      // An entry that has no address may be an override of what could not be flattened.
      const whole = Object.entries(asMap(keys.tags)).filter(([, tag]) => getKey(tag, 'address') && getKey(tag, 'type'));
      return this.#layer(undefined, { tags: Object.fromEntries(whole) }, scope);
    }
  }

  summarize(): TemplateSummary[] {
    return Object.entries(this.#definitions).map(([name, definition]) => ({
      name,
      digest: hash('sha256', JSON.stringify(definition ?? null)).slice(0, 16),
      devices: [...(this.#users.get(name) ?? [])],
    }));
  }

  /** The contents of the template that a device or an include at `path` names. */
  #use(name: string, given: Keys | null | undefined, path: Path, scope: Scope, device?: string): Contents {
    const template = this.#graph.find(name, [...path, 'template']);
    if (template === undefined) throw new Abandoned();
    if (device !== undefined) this.#noteUser(template, device);
    const report = this.#problems.at(...path, 'parameters');
    for (const parameter of Object.keys(asMap(given))) {
      if (template.parameters.has(parameter)) continue;
      const mend = suggest(parameter, template.parameters.keys());
      report([parameter], `template "${name}" has no parameter "${parameter}": ${mend}`);
    }
    const values = new Map<string, Argument>();
    const derived = new Map<string, string>();
    for (const [parameter, fallback] of template.parameters) {
      const argument = this.#fill(getKey(given, parameter), [...path, 'parameters', parameter], scope) ?? undefined;
      const value = argument ?? fallback;
      if (argument === undefined && typeof value === 'string' && value.includes('${')) derived.set(parameter, value);
      else if (isArgument(value)) values.set(parameter, value);
      else if (value !== null) report([parameter], 'must be a number, text, true or false');
      else report([], `template "${name}" needs the parameter "${parameter}": add parameters: { ${parameter}: … }`);
    }
    if (values.size + derived.size < template.parameters.size) throw new Abandoned();
    for (const [parameter, text] of derived) {
      const place = ['templates', name, 'parameters', parameter];
      values.set(parameter, this.#fill(text, place, { path: place, values }) as Argument);
    }
    if (device !== undefined && !this.#flattened.has(flatteningKey(template, values))) {
      this.#memory.spend(template.size * heapCost.templateEntry, path);
    }
    return this.#flatten(template, values);
  }

  /** A template sees only its own parameters, though the one that extends it may have more. */
  #flatten(template: Template, offered: Arguments): Contents {
    const values = new Map([...offered].filter(([parameter]) => template.parameters.has(parameter)));
    const key = flatteningKey(template, values);
    const known = this.#flattened.get(key);
    if (known) return known;
    const path = ['templates', template.name];
    const parent = template.keys.extends === undefined ? undefined : template.uses[0];
    const layered = this.#layer(parent && this.#flatten(parent, values), template.keys, { path, values });
    const contents = withHistory(layered, template.keys.history);
    this.#flattened.set(key, contents);
    return contents;
  }

  /** Starts from the base, adds the includes, removes, and then adds or overrides the holder's own entries. */
  #layer(base: Contents | undefined, holder: Holder, scope: Scope, device?: string): Contents {
    if (base && !holder.include && !holder.remove && sectionNames.every((section) => !holder[section])) return base;
    const draft = Object.fromEntries(sectionNames.map((section) => [section, new Map(base?.[section])])) as Draft;
    for (const [folder, include] of Object.entries(asMap(holder.include))) {
      this.#include(draft, folder, include, scope, device);
    }
    for (const [index, name] of (holder.remove ?? []).entries()) {
      const path = [...scope.path, 'remove', index];
      this.#remove(draft, String(this.#fill(name, path, scope)), path);
    }
    this.#addOwn(draft.tags, asMap(holder.tags), [...scope.path, 'tags'], scope);
    this.#addTagAlarms(draft.alarms, asMap(holder.tags), scope);
    this.#addOwn(draft.alarms, asMap(holder.alarms), [...scope.path, 'alarms'], scope);
    this.#addOwn(draft.scripts, asMap(holder.scripts), [...scope.path, 'scripts'], scope);
    return draft;
  }

  #include(draft: Draft, key: string, include: unknown, scope: Scope, device?: string): void {
    const path = [...scope.path, 'include', key];
    const { keys } = checkKeys(includeSchema, include, this.#problems.at(...path));
    const folder = String(this.#fill(key, path, scope));
    const problem = pathProblem(folder);
    if (problem !== undefined) this.#problems.add(path, problem);
    if (problem !== undefined || keys.template === undefined) throw new Abandoned();
    const contents = this.#use(keys.template, keys.parameters, path, scope, device);
    for (const section of sectionNames) {
      for (const [inner, entry] of contents[section]) {
        const name = `${folder}/${inner}`;
        const other = draft[section].get(name);
        if (other) this.#collide(path, name, other);
        else draft[section].set(name, section === 'tags' ? entry : movedInto(folder, entry));
      }
    }
  }

  #remove(draft: Draft, name: string, path: Path): void {
    let found = false;
    for (const entries of Object.values(draft)) {
      if (entries.delete(name)) found = true;
      else for (const other of entries.keys()) if (other.startsWith(`${name}/`)) found = entries.delete(other);
    }
    if (found) return;
    const names = Object.values(draft).flatMap((entries) => [...entries.keys()]);
    this.#problems.add(path, `nothing inherited or included is named "${name}": ${suggest(name, names)}`);
  }

  /** An alarm written on a tag is the holder's alarm `<tag>/<name>`, so either place can override the other. */
  #addTagAlarms(alarms: Map<string, Entry>, tags: Keys, scope: Scope): void {
    for (const key of Object.keys(tags)) {
      const own = getKey(tags[key], 'alarms');
      if (own === undefined) continue;
      const path = [...scope.path, 'tags', key];
      const tag = String(this.#fill(key, path, scope));
      if (own === null) for (const name of alarms.keys()) if (name.startsWith(`${tag}/`)) alarms.delete(name);
      this.#addOwn(alarms, asMap(own), [...path, 'alarms'], scope, tag);
    }
  }

  #addOwn(entries: Map<string, Entry>, own: Keys, section: Path, scope: Scope, tag?: string): void {
    for (const key of Object.keys(own)) {
      const leaf = scope.values ? String(this.#fill(key, [...section, key], scope)) : key;
      const name = tag === undefined ? leaf : `${tag}/${leaf}`;
      const written = scope.values ? this.#fillEntry(own[key], [...section, key], scope) : own[key];
      const value = tag !== undefined && isMap(written) ? { tag, ...written } : written;
      const inherited = entries.get(name);
      if (inherited?.section === section) this.#collide([...section, key], name, inherited);
      else if (inherited && isMap(inherited.value) && isMap(value)) {
        const merged = { ...inherited.value, ...value };
        for (const field of Object.keys(value)) if (value[field] === null) delete merged[field];
        const folder = value.expression === undefined ? inherited.folder : undefined;
        entries.set(name, {
          value: merged,
          section,
          key,
          ...(folder && { folder }),
          history: inherited.history,
          override: { keys: value, of: inherited },
        });
      } else entries.set(name, { value, section, key });
    }
  }

  #fillEntry(value: unknown, path: Path, scope: Scope): unknown {
    if (Array.isArray(value)) return value.map((item, index) => this.#fillEntry(item, [...path, index], scope));
    if (isMap(value)) {
      const filled: Keys = {};
      for (const key of Object.keys(value)) setKey(filled, key, this.#fillEntry(value[key], [...path, key], scope));
      return filled;
    }
    if (path.length === 5 && path[2] === 'scripts' && path[4] === 'code')
      return this.#fill(value, path, scope, fillCode);
    const filled = this.#fill(value, path, scope);
    // A filled value reads as if it had been typed there unquoted.
    return filled === value
      ? value
      : (readPlain(String(filled), this.#readings.values.get(String(path.at(-1))) ?? 'yaml') ?? filled);
  }

  #fill(value: unknown, path: Path, { values }: Scope, filler: typeof fill = fill): unknown {
    if (values === undefined || typeof value !== 'string') return value;
    try {
      return filler(value, values);
    } catch (error) {
      if (!(error instanceof ParameterError)) throw error;
      this.#problems.add(path, error.message);
      throw new Abandoned();
    }
  }

  #collide(path: Path, name: string, other: Entry): void {
    this.#problems.add(path, `"${name}" is already defined by ${formatPath(placeOf(other))}: rename one of the two`);
  }

  #noteUser(template: Template, device: string): void {
    const users = this.#users.get(template.name) ?? new Set();
    if (users.has(device)) return;
    this.#users.set(template.name, users.add(device));
    for (const used of template.uses) this.#noteUser(used, device);
  }
}
