import type { ProtocolRegistry } from '../../core/driver-api/definition.ts';
import { createLineFinder } from '../../core/text/decode.ts';
import type { Plant } from '../model/plant.ts';
import { limits } from '../schema/limits.ts';
import type { PlantDocument } from '../schema/plant.ts';
import { createLocator } from './locate.ts';
import { MemoryBudget } from './memory.ts';
import { CheckStopped, type Finding, formatPath, PlantError, type PlantProblem, Problems } from './problems.ts';
import { tooLarge } from './read-file.ts';
import { readingsFor } from './readings.ts';
import { type ResolveOptions, resolveDocument } from './resolve.ts';
import { readYaml } from './yaml.ts';

export type { PlantDocument } from '../schema/plant.ts';
export { formatProblem, PlantError, type PlantProblem } from './problems.ts';
export { readPlantFile } from './read-file.ts';

export interface ParseOptions {
  /** The name that problems are reported under. */
  readonly file?: string | undefined;
  readonly protocols: ProtocolRegistry;
  /** Reads it as a centre's shared definitions. */
  readonly library?: boolean | undefined;
}

export interface ParsedPlant {
  readonly document: PlantDocument;
  readonly plant: Plant;
}

/** Checks YAML or JSON text. Throws a PlantError with every problem, in the order of their lines. */
export function parsePlant(text: string, { file, protocols, library }: ParseOptions): ParsedPlant {
  return checked(
    (problems) => {
      // Sharing nothing is a fair start, so a library may be only comments.
      const document = readDocument(text, protocols, problems) ?? (library ? {} : null);
      const plant = resolveDocument(document, protocols, problems, { library });
      return { plant, document: document as PlantDocument };
    },
    (findings) => withLines(findings, text, file),
  );
}

/** Checks a document that is already an object. Throws a PlantError whose problems have no lines. */
export function resolvePlant(document: unknown, protocols: ProtocolRegistry, options?: ResolveOptions): Plant {
  return checked(
    (problems) => resolveDocument(document, protocols, problems, options),
    (findings) => findings.map(({ path, message }) => ({ path: formatPath(path), message })),
  );
}

export function readDocument(text: string, protocols: ProtocolRegistry, problems: Problems): unknown {
  if (text.length > limits.fileBytes) problems.stop([], tooLarge);
  new MemoryBudget(problems).spendOnText(text);
  return readYaml(text, readingsFor(protocols), problems);
}

/** Throws a PlantError if `work` finds any problem. */
export function checked<T>(work: (problems: Problems) => T, describe: (findings: Finding[]) => PlantProblem[]): T {
  const problems = new Problems();
  try {
    const result = work(problems);
    if (problems.findings.length === 0) return result;
  } catch (error) {
    if (!(error instanceof CheckStopped)) throw error;
  }
  throw new PlantError(describe(problems.findings));
}

export function withLines(findings: readonly Finding[], text: string, file: string | undefined): PlantProblem[] {
  let locate: ReturnType<typeof createLocator> | undefined;
  let lineOf: ReturnType<typeof createLineFinder> | undefined;
  const problems = findings.map(({ path, message, offset }): PlantProblem => {
    if (offset === undefined && path.length === 0) return { file, path: '', message };
    lineOf ??= createLineFinder(text);
    if (offset === undefined) locate ??= createLocator(text);
    return { file, line: lineOf(offset ?? locate?.(path) ?? 0), path: formatPath(path), message };
  });
  return problems.sort((a, b) => (a.line ?? Number.MAX_VALUE) - (b.line ?? Number.MAX_VALUE));
}
