// The schemas of a script's parameters and result.
import { createRequire } from 'node:module';
import type { Ajv, ErrorObject } from 'ajv';
import type { ValueSchema } from '../../model/automation.ts';
import { getKey } from '../../schema/document.ts';

/** Fills in defaults. Gives what is wrong with the value, which it calls `what`, or undefined. */
export type ValueCheck = (value: unknown, what: string) => string | undefined;

const mostKept = 1000;
const checks = new Map<string, ValueCheck>();
const compilers = new Map<string, Ajv>();

/** Ajv is loaded here, so that a plant with no schema does not pay for it. */
function compilerFor(schema: ValueSchema): Ajv {
  const module = /draft-07/.test(String(schema.$schema)) ? 'ajv' : 'ajv/dist/2020.js';
  let compiler = compilers.get(module);
  if (compiler === undefined) {
    const load = createRequire(import.meta.url);
    const options = { strictTypes: false, strictTuples: false, addUsedSchema: false, logger: false };
    compiler = new (load(module).default)({ ...options, useDefaults: true, ownProperties: true }) as Ajv;
    load('ajv-formats').default(compiler);
    compilers.set(module, compiler);
  }
  return compiler;
}

/** Throws for a schema that is none. */
export function compileCheck(schema: ValueSchema): ValueCheck {
  const key = JSON.stringify(schema);
  const known = checks.get(key);
  if (known) return known;
  if (checks.size >= mostKept) for (const kept of [checks, compilers]) kept.clear();
  if (getKey(schema, '$async') !== undefined) throw new Error('$async is not JSON Schema');
  const validate = compilerFor(schema).compile(schema);
  const check: ValueCheck = (value, what) => (validate(value) ? undefined : describe(validate.errors?.at(-1), what));
  checks.set(key, check);
  return check;
}

function describe(error: ErrorObject | undefined, what: string): string {
  const { additionalProperty, allowedValues } = error?.params ?? {};
  const detail = additionalProperty ?? allowedValues?.join(', ');
  return `${what}${error?.instancePath ?? ''} ${error?.message}${detail === undefined ? '' : `: ${detail}`}`;
}
