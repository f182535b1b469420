import { useEffect, useState } from 'preact/hooks';
import type { TagSampleRow } from '../../../../libs/data/management/results.ts';
import { stream } from './client.ts';
import { useGateway } from './gateway.ts';
import { createStore, useStore } from './store.ts';

export interface Samples {
  readonly byPath: ReadonlyMap<string, TagSampleRow>;
  /** False once the stream has failed or has missed its heartbeats. No sample may then be shown as Good. */
  readonly current: boolean;
}

const silentMs = 3000;
const givenUpMs = 10_000;
const paintMs = 200;
const scrollPauseMs = 100;

const visible = createStore(!document.hidden);
document.addEventListener('visibilitychange', () => visible.set(!document.hidden));

/** One stream for the tags on screen. A hidden page holds none, and so asks no device for `scan: demand` tags. */
export function useSamples(paths: readonly string[]): Samples {
  const [feed] = useState({ byPath: new Map<string, TagSampleRow>(), heardAt: 0, dirty: false });
  const [, repaint] = useState({});
  const { siteError } = useGateway();
  const isVisible = useStore(visible);
  const isCurrent = (): boolean => Math.abs(Date.now() - feed.heardAt) < silentMs;

  useEffect(() => {
    let shownCurrent = false;
    const timer = setInterval(() => {
      if (feed.dirty || shownCurrent !== isCurrent()) repaint({});
      [feed.dirty, shownCurrent] = [false, isCurrent()];
    }, paintMs);
    return () => clearInterval(timer);
  }, []);

  useEffect(() => {
    if (!isVisible || paths.length === 0) return;
    const left = new AbortController();
    const watch = async (): Promise<void> => {
      const byPath = new Map<string, TagSampleRow>();
      const silent = new AbortController();
      let watchdog = setTimeout(() => silent.abort(), givenUpMs);
      await stream<TagSampleRow>('WatchTags', { paths }, AbortSignal.any([left.signal, silent.signal]), (rows) => {
        clearTimeout(watchdog);
        watchdog = setTimeout(() => silent.abort(), givenUpMs);
        for (const row of rows) byPath.set(row.path, row);
        Object.assign(feed, { byPath, heardAt: Date.now(), dirty: feed.dirty || rows.length > 0 });
      }).catch(() => clearTimeout(watchdog));
      if (left.signal.aborted) return;
      feed.heardAt = 0;
      timer = setTimeout(watch, 1000);
    };
    let timer = setTimeout(watch, scrollPauseMs);
    return () => {
      left.abort();
      clearTimeout(timer);
    };
  }, [JSON.stringify(paths), isVisible]);

  // The heartbeats are the centre's, and go on for a moment after its link to the site has stopped.
  return { byPath: feed.byPath, current: isCurrent() && siteError === undefined };
}
