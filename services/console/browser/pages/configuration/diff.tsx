import type { VNode } from 'preact';
import type { DiffResult } from '../../../../../libs/data/management/results.ts';
import { useQuery } from '../../api/query.ts';
import { Empty, Loaded, Notice } from '../../ui/parts.tsx';
import { Table } from '../../ui/table.tsx';

const warning = 'warning: ';

/** The text's last line has the totals. They and the warnings come first here, since the changes may fill many pages. */
export function Diff({ diff: { changed, text } }: { readonly diff: Pick<DiffResult, 'changed' | 'text'> }): VNode {
  if (!changed) return <Empty>There is no difference.</Empty>;
  const lines = text.split('\n');
  const totals = lines.pop();
  const warnings = lines.filter((line) => line.startsWith(warning));
  return (
    <>
      <p>{totals}</p>
      {warnings.length > 0 && (
        <Notice tone="warning">
          {warnings.map((line) => (
            <p key={line}>{line.slice(warning.length)}</p>
          ))}
        </Notice>
      )}
      <Table
        rows={lines.filter((line) => !line.startsWith(warning))}
        empty="No device changes."
        columns={{ 'Changes (+ added, ~ changed, - removed)': (line) => <code class="diff">{line}</code> }}
      />
    </>
  );
}

export function GenerationDiff({ from, to }: { readonly from: number; readonly to: number }): VNode {
  return (
    <Loaded query={useQuery<DiffResult>('DiffGenerations', { from, to })}>{(diff) => <Diff diff={diff} />}</Loaded>
  );
}
