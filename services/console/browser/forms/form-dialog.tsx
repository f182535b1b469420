import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { send } from '../api/client.ts';
import { useAction } from '../api/query.ts';
import { Dialog, type DialogProps } from '../ui/dialog.tsx';
import { Fields, type FieldsProps } from './fields.tsx';
import { type Keys, type Schema, usePayloadSchema } from './schema.ts';

type Shared = Pick<FieldsProps, 'first' | 'only' | 'omit'> &
  Pick<DialogProps, 'title' | 'verb' | 'wide' | 'site' | 'children'> & { readonly initial?: Keys | undefined };

export interface FormProps extends Shared {
  readonly schema: Schema;
  submit(value: Keys): Promise<unknown>;
  /** Drawn below the fields. */
  footer?(value: Keys): ComponentChildren;
}

export function FormDialog(props: FormProps): VNode {
  const { title, verb, wide, site, children, initial = {}, submit, footer, ...fields } = props;
  const [value, set] = useState(initial);
  const action = useAction();
  return (
    <Dialog title={title} verb={verb} wide={wide} site={site} action={action} submit={() => submit(value)}>
      {children}
      <Fields {...fields} value={value} set={set} error={action.error} />
      {footer?.(value)}
    </Dialog>
  );
}

export interface CommandProps<Result> extends Shared {
  readonly command: string;
  /** The keys that are not asked for. With all of them, the dialog is a plain confirmation. */
  readonly fixed?: Keys;
  /** What is sent for a field that is left empty. */
  readonly blank?: Keys;
  done?(result: Result): unknown;
}

/** A form for a management command, from the schema of its payload. */
export function CommandDialog<Result>({ command, fixed = {}, blank, done, ...form }: CommandProps<Result>): VNode {
  // A dialog of the centre's own pages may be about a site, which its payload then names.
  const site = form.site === null ? null : undefined;
  return (
    <FormDialog
      {...form}
      schema={usePayloadSchema(command)}
      omit={[...Object.keys(fixed), ...(form.omit ?? [])]}
      submit={async (value) => {
        const result = await send<Result>(command, { ...blank, ...value, ...fixed }, { once: true, site });
        done?.(result);
      }}
    />
  );
}
