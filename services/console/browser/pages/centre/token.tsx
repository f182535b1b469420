import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { SiteToken } from '../../../../../libs/data/management/centre.ts';
import { Dialog, openDialog } from '../../ui/dialog.tsx';
import { Button, Time } from '../../ui/parts.tsx';

export const showToken = (token: SiteToken): void => openDialog(<TokenDialog {...token} />);

function TokenDialog({ site, token, expiresAt, address }: SiteToken): VNode {
  const field = useRef<HTMLTextAreaElement>(null);
  const [isCopied, setCopied] = useState(false);
  function copy(): void {
    field.current?.select();
    // A page that is served over plain HTTP has no `navigator.clipboard`.
    setCopied(document.execCommand('copy'));
  }
  return (
    <Dialog title={`The token of ${site}`} site={site}>
      <p>
        Run this at the site, or paste it into the site's console under Administration, Centre. Copy it now: it is never
        shown again.
      </p>
      <textarea
        ref={field}
        class="token"
        aria-label="Join command"
        rows={4}
        readOnly
        value={`tagbridge join ${token}`}
      />
      <div class="row">
        <Button onClick={copy}>Copy the command</Button>
        <span role="status">{isCopied && 'Copied.'}</span>
      </div>
      <p class="quiet">
        It works once, until <Time time={expiresAt} />. The site must be able to reach {address}.
      </p>
    </Dialog>
  );
}
