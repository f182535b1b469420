import type { VNode } from 'preact';
import type { Target } from '../api/rights.ts';
import { openDialog } from '../ui/dialog.tsx';
import { Button } from '../ui/parts.tsx';
import { CommandDialog, type CommandProps } from './form-dialog.tsx';

interface CommandButtonProps<Result> extends CommandProps<Result> {
  readonly text?: string;
  /** On a page of the centre itself: the site that the command is about. */
  readonly at?: Target;
}

/** Opens a command's form, and is there only for those who may run it. */
export function CommandButton<Result>(props: CommandButtonProps<Result>): VNode {
  const { text = props.title, at, ...form } = props;
  return (
    <Button
      needs={form.command}
      at={at}
      label={form.title}
      onClick={() => openDialog(<CommandDialog verb={text} site={at?.site} {...form} />)}
    >
      {text}
    </Button>
  );
}
