// The small parts that pages are made of.
import type { ComponentChildren, VNode } from 'preact';
import { ManagementError } from '../../../../libs/data/management/error.ts';
import { isPassing, now } from '../api/client.ts';
import { useGateway } from '../api/gateway.ts';
import type { Query } from '../api/query.ts';
import type { Target } from '../api/rights.ts';
import { createStore, useStore } from '../api/store.ts';
import { formatAge, formatTime, sentence } from './format.ts';

interface Parent {
  readonly children?: ComponentChildren;
}

/** Only the abnormal has a colour, and each colour has a sign of its own. */
export type Tone = 'normal' | 'warning' | 'bad';

const signs = { normal: '', warning: '▲', bad: '✕' } as const;

export function State({ tone = 'normal', children }: Parent & { readonly tone?: Tone }): VNode {
  return (
    <span class={`state ${tone}`}>
      {signs[tone] && <span aria-hidden="true">{signs[tone]} </span>}
      {children}
    </span>
  );
}

export function Notice({ tone = 'normal', children }: Parent & { readonly tone?: Tone }): VNode {
  return (
    <div class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      {signs[tone] && <span aria-hidden="true">{signs[tone]}</span>}
      <div>{children}</div>
    </div>
  );
}

export function Failure({ error }: { readonly error: Error | undefined }): VNode | null {
  if (error === undefined) return null;
  const problems = error instanceof ManagementError ? error.problems : undefined;
  return (
    <Notice tone="bad">
      {problems?.map(({ line, path, message }) => (
        <p key={`${line}${path}${message}`}>
          {line && `Line ${line}: `}
          {path && <code>{path}: </code>}
          {message}
        </p>
      )) ?? error.message}
    </Notice>
  );
}

export function Empty({ children }: Parent): VNode {
  return <p class="empty">{children}</p>;
}

export type CardProps = Parent & { readonly title: string; readonly actions?: ComponentChildren };

export function Card(props: CardProps): VNode {
  return (
    <section class="card" aria-label={props.title}>
      <div class="row head">
        <h2>{props.title}</h2>
        <div class="row end">{props.actions}</div>
      </div>
      {props.children}
    </section>
  );
}

export function Loaded<T>(props: { readonly query: Query<T>; children(data: T): ComponentChildren }): VNode {
  const { data, error } = props.query;
  // The banner says it once for the whole page.
  const isSaid = !useGateway().connected && isPassing(error);
  return (
    <>
      {!isSaid && <Failure error={error} />}
      {data === undefined
        ? (isSaid || !error) && <Empty>{isSaid ? 'Not known without a connection.' : 'Loading…'}</Empty>
        : props.children(data)}
    </>
  );
}

interface ButtonProps extends Parent {
  onClick(): void;
  /** A command. The button is there only for those who have its role, and says why if a site would refuse it. */
  readonly needs?: string | undefined;
  /** On a page of the centre itself: the site that the command is for. */
  readonly at?: Target | undefined;
  readonly primary?: boolean;
  readonly disabled?: boolean;
  /** For a screen reader, where a table has the same button in each row. */
  readonly label?: string;
}

/** A refused button keeps the focus and the press, so that a keyboard or a finger gets its reason too. */
function explain(button: HTMLElement, reason: string): void {
  const tip = Object.assign(document.createElement('p'), { popover: 'auto', role: 'alert', textContent: reason });
  tip.addEventListener('toggle', ({ newState }) => newState === 'closed' && tip.remove());
  (button.closest('dialog') ?? document.body).append(tip);
  tip.showPopover();
  const { bottom, right } = button.getBoundingClientRect();
  tip.style.top = `${Math.min(bottom + 4, innerHeight - tip.offsetHeight)}px`;
  tip.style.left = `${Math.max(0, right - tip.offsetWidth)}px`;
}

export function Button({ onClick, needs, at, primary, disabled, label, children }: ButtonProps): VNode | null {
  const { offers, whyNot } = useGateway();
  if (needs !== undefined && !offers(needs)) return null;
  const reason = needs && whyNot(needs, at);
  return (
    <button
      type="button"
      class={primary ? 'primary' : ''}
      disabled={disabled}
      aria-disabled={reason ? true : undefined}
      title={reason}
      aria-label={label}
      onClick={reason ? ({ currentTarget }) => explain(currentTarget, reason) : onClick}
    >
      {children}
    </button>
  );
}

export function Search(props: { readonly label: string; readonly value: string; set(text: string): void }): VNode {
  const { label, value, set } = props;
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      value={value}
      onInput={(event) => set(event.currentTarget.value)}
    />
  );
}

export function Facts({ facts }: { readonly facts: Readonly<Record<string, ComponentChildren>> }): VNode {
  const given = Object.entries(facts).filter(([, value]) => value !== undefined && value !== '');
  return (
    <dl class="facts">
      {given.flatMap(([name, value]) => [<dt key={`${name}:`}>{sentence(name)}</dt>, <dd key={name}>{value}</dd>])}
    </dl>
  );
}

const seconds = createStore(0);
setInterval(() => seconds.set(seconds.value + 1), 1000);

export function Age({
  time,
  suffix = ' ago',
}: {
  readonly time: string | null | undefined;
  readonly suffix?: string;
}): VNode {
  useStore(seconds);
  if (!time) return <span class="quiet">never</span>;
  return (
    <time dateTime={time} title={formatTime(time)}>
      {formatAge(now() - Date.parse(time)) + suffix}
    </time>
  );
}

export function Time({ time }: { readonly time: string }): VNode {
  return <time dateTime={time}>{formatTime(time)}</time>;
}
