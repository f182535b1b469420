import type { VNode } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import type { TagPage } from '../../../../../libs/data/management/results.ts';
import { send } from '../../api/client.ts';
import { useQuery, useSettled } from '../../api/query.ts';
import { useSamples } from '../../api/samples.ts';
import { type PageProps, replace } from '../../shell/route.ts';
import { Card, Empty, Search } from '../../ui/parts.tsx';
import { Detail } from './detail.tsx';
import { Level } from './level.ts';
import { Tree } from './tree.tsx';

export function Tags({ query }: PageProps): VNode {
  const path = query.get('path') ?? '';
  const selected = path.includes('/') ? path : undefined;
  const [typed, setTyped] = useState('');
  const words = useSettled(typed.trim(), 200);
  const generation = useGeneration();
  const root = useMemo(
    () =>
      new Level('', (folder, page) =>
        words ? send('SearchTags', { query: words, ...page }) : send('PageTags', { path: folder, ...page }),
      ),
    [words, generation],
  );
  const [onScreen, setOnScreen] = useState<readonly string[]>([]);
  // One unknown path would fail the stream of them all.
  const [known, setKnown] = useState<string>();
  const samples = useSamples([...new Set([...onScreen, ...(known ? [known] : [])])]);
  return (
    <div class="split">
      <Card title="Tags" actions={<Search label="Search tags" value={typed} set={setTyped} />}>
        <Tree
          key={`${generation} ${words}`}
          root={root}
          isSearch={words !== ''}
          path={path}
          samples={samples}
          select={(chosen) => replace('tags', { path: chosen })}
          show={setOnScreen}
        />
      </Card>
      <section class="card" aria-label="Selected tag">
        {selected ? (
          <Detail key={selected} path={selected} generation={generation} samples={samples} found={setKnown} />
        ) : (
          <Empty>Choose a tag to see its trend, or to write it.</Empty>
        )}
      </section>
    </div>
  );
}

/** Counts the generations that have come since the page was opened. It needs no role. */
function useGeneration(): number {
  const live = useQuery<TagPage>('PageTags', { limit: 1 }, { everyMs: 3000 }).data?.generation;
  const [seen, setSeen] = useState({ live, changes: 0 });
  useEffect(() => {
    if (live !== undefined)
      setSeen({ live, changes: seen.changes + Number(seen.live !== undefined && seen.live !== live) });
  }, [live]);
  return seen.changes;
}
