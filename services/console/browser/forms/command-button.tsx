import type { VNode } from 'preact';
import { openDialog } from '../ui/dialog.tsx';
import { Button } from '../ui/parts.tsx';
import { CommandDialog, type CommandProps } from './form-dialog.tsx';

/** Opens a command's form, and is there only for those who may run it. */
export function CommandButton<Result>(props: CommandProps<Result> & { readonly text?: string }): VNode {
  const { text = props.title, ...form } = props;
  return (
    <Button needs={form.command} label={form.title} onClick={() => openDialog(<CommandDialog verb={text} {...form} />)}>
      {text}
    </Button>
  );
}
