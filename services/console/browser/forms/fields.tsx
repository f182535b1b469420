import type { VNode } from 'preact';
import { useId, useState } from 'preact/hooks';
import { ManagementError } from '../../../../libs/data/management/error.ts';
import { asMap } from '../../../../libs/plant/schema/document.ts';
import { Choice, Choices, Typed } from './controls.tsx';
import { controlOf, type Keys, labelOf, type Schema, variantsOf, withKey } from './schema.ts';

export interface FieldsProps {
  readonly schema: Schema;
  /** Keys that have no field stay as they are. */
  readonly value: Keys;
  set(value: Keys): void;
  /** These come first, in this order. The others that have no value are folded away. */
  readonly first?: readonly string[] | undefined;
  readonly only?: readonly string[] | undefined;
  readonly omit?: readonly string[] | undefined;
  /** The last refusal. Its problems are shown at their keys. */
  readonly error?: Error | undefined;
  /** For the fields of a key that holds keys: the end of its path, such as `.backup`. */
  readonly within?: string;
}

/** A field for each key of a JSON Schema. */
export function Fields({ schema, value, set, first, only, omit = [], error, within = '' }: FieldsProps): VNode {
  const { properties = {}, required = [] } = schema;
  const [given] = useState(Object.keys(value));
  const keys = [...new Set([...(first ?? []), ...(only ?? Object.keys(properties))])].filter(
    (key) => key in properties && !omit.includes(key),
  );
  const folded = first ? keys.filter((key) => ![first, given, required].some((list) => list.includes(key))) : [];
  const problems = error instanceof ManagementError ? (error.problems ?? []) : [];
  // `port` and `backup.port` end alike.
  const isAt = (path: string, key: string): boolean =>
    path.endsWith(`${within}.${key}`) &&
    !keys.some((other) => properties[other]?.properties?.[key] && path.endsWith(`.${other}.${key}`));
  const field = (key: string): VNode => (
    <Field
      key={key}
      name={key}
      schema={properties[key] ?? {}}
      value={value[key]}
      set={(next) => set(withKey(value, key, next))}
      required={required.includes(key)}
      error={error}
      within={within}
      problem={problems.find(({ path }) => isAt(path, key))?.message}
    />
  );
  return (
    <>
      <div class="fields">{keys.filter((key) => !folded.includes(key)).map(field)}</div>
      {folded.length > 0 && (
        <details>
          <summary>More settings</summary>
          <div class="fields">{folded.map(field)}</div>
        </details>
      )}
    </>
  );
}

interface FieldProps extends Pick<FieldsProps, 'schema' | 'error' | 'within'> {
  readonly name: string;
  readonly value: unknown;
  set(value: unknown): void;
  readonly required: boolean;
  readonly problem: string | undefined;
}

function Field({ name, schema, value, set, required, error, within, problem }: FieldProps): VNode {
  const id = useId();
  const control = controlOf(name, schema);
  const variants = variantsOf(schema);
  const fallback = variants[0]?.default ?? schema.default;
  const props = { id, value, set, required, fallback, invalid: problem !== undefined };
  const hint = (
    <small id={`${id}-hint`} class={problem ? 'problem' : 'hint'}>
      {problem ? `✕ ${problem}` : (schema.description ?? variants[0]?.description)?.replace(/^`[^`]*`: |`/g, '')}
    </small>
  );
  if (control.kind === 'keys' || control.kind === 'choices') {
    const keys = asMap(value);
    return (
      <fieldset>
        <legend>{labelOf(name)}</legend>
        {'schema' in control ? (
          <Fields
            schema={Object.keys(keys).length === 0 ? { ...control.schema, required: [] } : control.schema}
            value={keys}
            set={(next) => set(Object.keys(next).length === 0 ? undefined : next)}
            error={error}
            within={`${within}.${name}`}
          />
        ) : (
          <Choices {...props} options={control.options} />
        )}
        {(control.kind === 'keys' || problem) && hint}
      </fieldset>
    );
  }
  return (
    <div class="field">
      <label for={id}>{labelOf(name)}</label>
      {'options' in control ? (
        <Choice {...props} options={control.options} />
      ) : (
        <Typed {...props} kind={control.kind} example={exampleOf(variants[0])} />
      )}
      {hint}
    </div>
  );
}

function exampleOf({ type, properties }: Schema = {}): string {
  if (type === 'object') return properties?.env ? '{ env: NAME }' : '{ key: value }';
  return type === 'array' ? 'first, second' : '';
}
