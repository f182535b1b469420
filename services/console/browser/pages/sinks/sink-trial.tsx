import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { SinkTest } from '../../../../../libs/data/sinks/status.ts';
import { send } from '../../api/client.ts';
import { useGateway } from '../../api/gateway.ts';
import { useAction } from '../../api/query.ts';
import { Button, Failure, Notice } from '../../ui/parts.tsx';

/** Tests a sink's connection when its button is pressed, and with `atOnce` also when it is first drawn. */
export function SinkTrial({ payload, atOnce }: { readonly payload: object; readonly atOnce?: boolean }): VNode {
  const { busy, data: result, error, run } = useAction<SinkTest>();
  const test = (): void => run(() => send('TestSink', payload));
  useEffect(() => (atOnce ? test() : undefined), []);
  if (useGateway().atCentre)
    return <p class="quiet">A sink is tested at a site that has it, with that site's secrets.</p>;
  return (
    <>
      <div class="row">
        <Button needs="TestSink" disabled={busy} onClick={test}>
          {busy ? 'Testing…' : 'Test the connection'}
        </Button>
      </div>
      <Failure error={error} />
      {result && (
        <Notice tone={result.ok ? 'normal' : 'bad'}>
          {result.ok ? 'The test passed' : 'The test failed'}: {result.detail}
        </Notice>
      )}
    </>
  );
}
