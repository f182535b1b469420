import type { VNode } from 'preact';
import { useId, useState } from 'preact/hooks';
import { parseExactJson } from '../../../../../libs/data/automation/json.ts';
import type { TrialReport } from '../../../../../libs/data/automation/rows.ts';
import { send } from '../../api/client.ts';
import { useAction } from '../../api/query.ts';
import { sentence } from '../../ui/format.ts';
import { Button, Card, Failure, Notice, State } from '../../ui/parts.tsx';
import { Table } from '../../ui/table.tsx';

const inputs = {
  parameters: ['Trial parameters', '{"order": 7}'],
  trigger: ['Trial trigger', '{"value": 5}'],
  answers: ['Answers of other systems', '{"mes/getOrder": {"quantity": 5}}'],
} as const;

function parse(label: string, text = ''): unknown {
  try {
    return text.trim() === '' ? undefined : parseExactJson(text);
  } catch {
    throw new Error(`${label}: this is not JSON`);
  }
}

/** `payload` gives what names the script and its keys as they are now. */
export function Trial({ title = 'Trial run', payload }: { readonly title?: string; payload(): object }): VNode {
  const id = useId();
  const [texts, setTexts] = useState<Record<string, string>>({});
  const action = useAction<TrialReport>();

  async function run(): Promise<TrialReport> {
    const given = Object.entries(inputs).map(([key, [label]]) => [key, parse(label, texts[key])]);
    return send('TryScript', { ...payload(), ...Object.fromEntries(given) });
  }

  const actions = (
    <>
      <span class="quiet">It reads the live plant, and writes and sends nothing.</span>
      <Button needs="TryScript" disabled={action.busy} onClick={() => action.run(run)}>
        Try it
      </Button>
    </>
  );
  return (
    <Card title={title} actions={actions}>
      <div class="fields">
        {Object.entries(inputs).map(([key, [label, example]]) => (
          <div class="field" key={key}>
            <label for={id + key}>{label}</label>
            <input
              id={id + key}
              placeholder={example}
              value={texts[key] ?? ''}
              onInput={({ currentTarget }) => setTexts({ ...texts, [key]: currentTarget.value })}
            />
          </div>
        ))}
      </div>
      <Failure error={action.error} />
      {action.data && <Report report={action.data} />}
    </Card>
  );
}

function Report({ report }: { readonly report: TrialReport }): VNode {
  return (
    <>
      {report.outcome === 'ok' ? (
        <Notice>
          It would return <code>{JSON.stringify(report.value)}</code>
        </Notice>
      ) : (
        <Notice tone="bad">{`${report.line ? `Line ${report.line}: ` : ''}${report.error}`}</Notice>
      )}
      <Table
        rows={report.steps}
        empty="It would write, send and log nothing."
        columns={{
          'It would': ({ action }) => sentence(action),
          What: ({ subject, status = 'Good' }) => [
            subject,
            ' ',
            status !== 'Good' && <State tone="bad">{status}</State>,
          ],
          Value: ({ action, value }) => (action === 'log' ? String(value) : <code>{JSON.stringify(value)}</code>),
          Script: ({ script }) => script,
        }}
      />
    </>
  );
}
