import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { isOutage } from '../api/client.ts';
import { useGateway } from '../api/gateway.ts';
import { type Action, useAction } from '../api/query.ts';
import { chosenSite } from '../api/site.ts';
import { createStore, useStore } from '../api/store.ts';
import { route } from '../shell/route.ts';
import { Failure, Notice } from './parts.tsx';

const shown = createStore<{ readonly key: number; readonly dialog: VNode } | undefined>(undefined);
let opened = 0;
/**
 * A dialog at work stays, whatever the browser's keys do, or its failure would be shown nowhere. Ask this at the moment
 * of the key. Effects and the `close` event come a frame later, when the work may have failed.
 */
let working = false;
addEventListener('beforeunload', (event) => working && event.preventDefault());

/** It keeps the props that it was opened with, so live updates change nothing that is being confirmed. */
export const openDialog = (dialog: VNode): void => shown.set({ key: ++opened, dialog });

export function DialogHost(): VNode | null {
  const { key, dialog } = useStore(shown) ?? {};
  useLayoutEffect(closeWhenPageIsLeft, []);
  return dialog ? <div key={key}>{dialog}</div> : null;
}

function closeWhenPageIsLeft(): () => void {
  let { path } = route.value;
  const leave = (): void => void (working || shown.set(undefined));
  const stop = route.listen(() => {
    if (route.value.path !== path) leave();
    ({ path } = route.value);
  });
  return () => {
    stop();
    leave();
  };
}

async function whileWorking(work: () => Promise<unknown>): Promise<void> {
  working = true;
  try {
    await work();
  } finally {
    working = false;
  }
}

export interface DialogProps {
  readonly title: string;
  /** The main button's text. */
  readonly verb?: string | undefined;
  /** The dialog closes when this resolves, and shows why if it rejects. Without it, the dialog only informs. */
  submit?(): Promise<unknown>;
  /** For a form that shows the failure at its fields too. */
  readonly action?: Action;
  readonly disabled?: boolean;
  /** After a failure it can only be closed, so that a repeat starts from the present state. */
  readonly once?: boolean;
  readonly wide?: boolean | undefined;
  /** The site that it acts on, if not the chosen one. Null for none. */
  readonly site?: string | null | undefined;
  readonly children?: ComponentChildren;
}

export function Dialog(props: DialogProps): VNode {
  const { title, verb = 'Save', action: given, disabled, once, wide, site = chosenSite, children } = props;
  const element = useRef<HTMLDialogElement>(null);
  const own = useAction();
  const action = given ?? own;
  const submit = once && action.error ? undefined : props.submit;
  const { connected, siteError } = useGateway();
  const reachable = connected || (site === null && siteError !== undefined);
  const { current: self } = useRef(shown.value);
  const close = (): void => {
    element.current?.close();
    if (shown.value === self) shown.set(undefined);
  };
  useLayoutEffect(() => element.current?.showModal(), []);
  return (
    <dialog
      ref={element}
      class={wide ? 'wide' : ''}
      aria-label={title}
      onCancel={(event) => {
        // A file chooser inside the dialog sends this event too.
        if (event.target !== element.current) return;
        if (working) event.preventDefault();
        else close();
      }}
      // The browser closes the dialog at a second Escape, though that was refused.
      onClose={() => shown.value === self && element.current?.showModal()}
    >
      <form
        class="stack"
        onInput={action.forgetError}
        onSubmit={(event) => {
          event.preventDefault();
          if (submit) action.run(() => whileWorking(submit).then(close));
        }}
      >
        {site && (
          <p class="dialog-site at-site">
            Site <strong>{site}</strong>
          </p>
        )}
        <h2>{title}</h2>
        <div class="body stack">{children}</div>
        <Failure error={action.error} />
        {isOutage(action.error) && <Notice tone="warning">It may have been done. Check before you repeat it.</Notice>}
        {!reachable && <Notice tone="bad">No connection to {siteError ? site : 'the gateway'}.</Notice>}
        <div class="row end">
          <button type="button" disabled={action.busy} onClick={close}>
            {submit ? 'Cancel' : 'Close'}
          </button>
          {submit && (
            <button type="submit" class="primary" disabled={disabled || action.busy || !reachable}>
              {action.busy ? 'Working…' : verb}
            </button>
          )}
        </div>
      </form>
    </dialog>
  );
}
