import type { ComponentChildren, VNode } from 'preact';
import { Dialog, openDialog } from '../../ui/dialog.tsx';
import { Button } from '../../ui/parts.tsx';

interface RemoveProps {
  /** Such as `the tag speed`. */
  readonly what: string;
  remove(): Promise<unknown>;
  readonly children?: ComponentChildren;
}

export function RemoveButton({ what, remove, children }: RemoveProps): VNode {
  const dialog = (
    <Dialog title={`Remove ${what} from the draft?`} verb="Remove" submit={remove}>
      {children}
    </Dialog>
  );
  return <EditButton text="Remove" title={`Remove ${what}`} dialog={() => dialog} />;
}

/** Opens a form that changes the draft. `text` is what shows, where `title` would be too long for a row. */
export function EditButton(props: {
  readonly title: string;
  readonly text?: string;
  dialog(title: string): VNode;
}): VNode {
  const { title, text = title, dialog } = props;
  return (
    <Button needs="UpdateDraft" label={title} onClick={() => openDialog(dialog(title))}>
      {text}
    </Button>
  );
}
