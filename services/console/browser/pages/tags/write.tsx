import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Explanation } from '../../../../../libs/data/management/explanation.ts';
import type { TagDetail, TagSampleRow, WriteRow } from '../../../../../libs/data/management/results.ts';
import { now, send } from '../../api/client.ts';
import { useGateway } from '../../api/gateway.ts';
import { useQuery } from '../../api/query.ts';
import { chosenSite } from '../../api/site.ts';
import { Dialog, openDialog } from '../../ui/dialog.tsx';
import { formatTime, formatValue } from '../../ui/format.ts';
import { Facts, Failure, Notice } from '../../ui/parts.tsx';
import { explain, toneOf } from './quality.tsx';

/** Past this the browser gives up, so that a write which it has yet to send is not sent much later. */
const patienceMs = 30_000;

/** Of a number or a list of them, as typed. */
function isOutside(text: string, bounds: readonly [low: number, high: number] | undefined): boolean {
  const numbers = text
    .replace(/^\[|\]$/g, '')
    .split(',')
    .map(Number);
  return bounds !== undefined && numbers.some((number) => number < bounds[0] || number > bounds[1]);
}

export function Write({
  tag,
  sample,
}: {
  readonly tag: TagDetail;
  readonly sample: TagSampleRow | undefined;
}): VNode | null {
  const { path, type, units = '', access, range, limits } = tag;
  const { account, connected, site, whyNot } = useGateway();
  const rights = useQuery<Explanation>('WhoAmI', { path }, { version: `${account.roles} ${access} ${site?.allow}` });
  const [text, setText] = useState('');
  const [done, setDone] = useState<string>();
  const verdict = rights.data?.may[0];
  if (access === 'ViewOnly') return null;
  const refusal = connected && whyNot('WriteTags');
  if (refusal) return <p class="quiet">This tag cannot be written from here. {refusal}</p>;
  if (verdict === undefined) return <Failure error={connected ? rights.error : undefined} />;
  if (!verdict.allowed) return <p class="quiet">You may not write this tag: {verdict.reason}.</p>;

  // As text, so that the gateway alone decides what it means, and no digit of a 64-bit number is lost.
  const value = type === 'string' ? text : text.trim();
  async function write(): Promise<void> {
    const options = { once: true, signal: AbortSignal.timeout(patienceMs) };
    const [outcome] = await send<[WriteRow]>('WriteTags', { writes: [{ path, value }] }, options);
    if (toneOf(outcome.status) !== 'normal') throw new Error(explain(outcome));
    const took = outcome.written === undefined ? value : `${formatValue(outcome.written)}, rounded from ${value},`;
    setDone(`The device took ${took} at ${formatTime(now())}.`);
    setText('');
  }

  function confirm(event: Event): void {
    event.preventDefault();
    setDone(undefined);
    const at = chosenSite === undefined ? '' : ` at ${chosenSite}`;
    const before = sample && toneOf(sample.status) === 'normal' ? `${formatValue(sample.value)} ${units}` : 'not known';
    openDialog(
      <Dialog title={`Write to the device${at}?`} verb={`Write${at}`} submit={write} once>
        <Facts
          facts={{
            tag: path,
            [`at ${formatTime(now())}`]: before,
            new: <strong>{`${value || '(empty)'} ${units}`}</strong>,
            limits: limits && `${limits.join(' to ')} ${units}`,
          }}
        />
        {isOutside(value, limits) ? (
          <Notice tone="warning">This is outside the tag's limits, so the gateway will refuse it.</Notice>
        ) : (
          isOutside(value, range) && (
            <Notice tone="warning">This is outside the tag's range, {range?.join(' to ')}.</Notice>
          )
        )}
      </Dialog>,
    );
  }

  return (
    <>
      <form class="row" onSubmit={confirm}>
        {type === 'bool' ? (
          <select aria-label="New value" required value={text} onChange={(event) => setText(event.currentTarget.value)}>
            <option value="">New value</option>
            <option>true</option>
            <option>false</option>
          </select>
        ) : (
          <input
            aria-label="New value"
            placeholder={type?.endsWith(']') ? 'New value: [1, 2]' : 'New value'}
            autocomplete="off"
            required={type !== 'string'}
            value={text}
            onInput={(event) => setText(event.currentTarget.value)}
          />
        )}
        <button type="submit" disabled={!connected}>
          Write…
        </button>
      </form>
      {done && <Notice>{done}</Notice>}
    </>
  );
}
