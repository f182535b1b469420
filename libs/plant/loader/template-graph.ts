// Checks what can be known of templates without arguments: their keys, and how they refer to each other.
import type { z } from 'zod';
import { suggest } from '../../core/text/suggest.ts';
import { asMap, getKey, type Keys } from '../schema/document.ts';
import { limits } from '../schema/limits.ts';
import { nameProblem } from '../schema/names.ts';
import { sectionNames, templateSchema } from '../schema/plant.ts';
import { checkKeys } from './check-keys.ts';
import { isArgument, parameterName } from './parameters.ts';
import type { Path, Problems } from './problems.ts';

export interface Template {
  readonly name: string;
  readonly keys: Partial<z.output<typeof templateSchema>>;
  /** Its own and its inherited parameters with their defaults; null for a required one. */
  readonly parameters: ReadonlyMap<string, unknown>;
  /** The templates that it extends or includes. */
  readonly uses: readonly Template[];
  /** No fewer than the entries and includes that flattening it handles. */
  readonly size: number;
  readonly depth: number;
}

export class TemplateGraph {
  readonly #definitions: Keys;
  readonly #problems: Problems;
  readonly #checked = new Map<string, Template | undefined>();

  constructor(definitions: Keys, problems: Problems) {
    this.#definitions = definitions;
    this.#problems = problems;
    for (const name of Object.keys(definitions)) this.#visit(name, ['templates', name], []);
  }

  /** Undefined for a template that is unknown or cannot be flattened; either has been reported. */
  find(name: string, path: Path): Template | undefined {
    return this.#visit(name, path, []);
  }

  /** The bound on a device's or template's entries, found without flattening anything. */
  sizeOf(holder: unknown, base: unknown): number {
    const includes = Object.values(asMap(getKey(holder, 'include')));
    let size = includes.length;
    for (const name of [base, ...includes.map((include) => getKey(include, 'template'))]) {
      if (typeof name === 'string') size += this.#checked.get(name)?.size ?? 0;
    }
    for (const section of sectionNames) size += Object.keys(asMap(getKey(holder, section))).length;
    return size;
  }

  #visit(name: string, from: Path, trail: readonly string[]): Template | undefined {
    if (this.#checked.has(name)) return this.#checked.get(name);
    if (!Object.hasOwn(this.#definitions, name)) {
      this.#problems.add(from, `unknown template "${name}": ${suggest(name, Object.keys(this.#definitions))}`);
    } else if (trail.includes(name)) {
      const cycle = [...trail.slice(trail.indexOf(name)), name].join(' → ');
      this.#problems.add(from, `templates form a cycle, ${cycle}: remove one of these references`);
    } else if (trail.length >= limits.depth) {
      this.#tooDeep(from);
    } else {
      this.#checked.set(name, this.#check(name, [...trail, name]));
    }
    return this.#checked.get(name);
  }

  #check(name: string, trail: readonly string[]): Template | undefined {
    const path = ['templates', name];
    const report = this.#problems.at(...path);
    const problem = nameProblem(name);
    if (problem !== undefined) report([], problem);
    const { keys } = checkKeys(templateSchema, this.#definitions[name], report);

    const used: (Template | undefined)[] = [];
    if (keys.extends !== undefined) used.push(this.#visit(keys.extends, [...path, 'extends'], trail));
    const parameters = new Map(used[0]?.parameters);
    for (const [parameter, value] of Object.entries(asMap(keys.parameters))) {
      const within = ['parameters', parameter];
      if (!parameterName.test(parameter)) report(within, 'name it with letters, digits and "_", not a digit first');
      if (value !== null && !isArgument(value)) report(within, 'give its default (a number or text), or null for none');
      parameters.set(parameter, isArgument(value) ? value : null);
    }
    for (const [folder, include] of Object.entries(asMap(keys.include))) {
      const target = getKey(include, 'template');
      if (typeof target === 'string') used.push(this.#visit(target, [...path, 'include', folder, 'template'], trail));
    }

    const uses = used.filter((template) => template !== undefined);
    if (uses.length < used.length) return undefined;
    const depth = 1 + uses.reduce((deepest, template) => Math.max(deepest, template.depth), 0);
    if (depth > limits.depth) this.#tooDeep(path);
    return { name, keys, parameters, uses: [...new Set(uses)], size: this.sizeOf(keys, keys.extends), depth };
  }

  #tooDeep(path: Path): never {
    return this.#problems.stop(path, `templates nest deeper than the limit of ${limits.depth}: merge some of them`);
  }
}
