import { useEffect, useState } from 'preact/hooks';
import { isPassing, type SendOptions, send, UnreachableError } from './client.ts';
import { createStore, useStore } from './store.ts';

export interface Query<T> {
  /** The last answer to this command and payload. It stays when a later try fails. */
  readonly data?: T | undefined;
  readonly error?: Error | undefined;
  /** The `version` that it was asked at. */
  readonly version?: QueryOptions['version'];
}

export interface QueryOptions extends Pick<SendOptions, 'site'> {
  /** Asks again this long after each answer. Unlike a stream, this holds none of a browser's six connections. */
  readonly everyMs?: number | undefined;
  /** Asks again when this changes, and keeps the old answer meanwhile. */
  readonly version?: string | number | null | undefined;
  readonly timeoutMs?: number | undefined;
  /** It goes on while `siteIsAway`, to learn when that ends. */
  readonly isPulse?: boolean | undefined;
}

const retryMs = 2000;
const changes = createStore(0);

/**
 * The chosen site's queries are given up meanwhile. On a silent link each would hold one of the browser's six
 * connections for 30 s, and the centre could not be reached either.
 */
export const siteIsAway = createStore(false);

/** Has every repeated query ask again now. */
export const refresh = (): void => changes.set(changes.value + 1);
document.addEventListener('visibilitychange', () => document.hidden || refresh());

/** Never rejects: a failure is part of the answer. */
export function answerOf<T>(work: Promise<T>): Promise<Query<T>> {
  return work.then(
    (data) => ({ data }),
    (error: Error) => ({ error }),
  );
}

/** Without a command, nothing is asked. */
export function useQuery<T>(command: string | false, payload: object = {}, options: QueryOptions = {}): Query<T> {
  const { everyMs, version, site, isPulse, timeoutMs = everyMs && 30_000 } = options;
  const key = JSON.stringify([command, payload, site]);
  const [state, setState] = useState<Query<T> & { key?: string }>({});
  const changed = useStore(changes);
  const isHeld = useStore(siteIsAway) && site === undefined && !isPulse;
  useEffect(() => {
    if (command === false || isHeld) return;
    const left = new AbortController();
    let timer: ReturnType<typeof setTimeout> | undefined;
    const ask = async (): Promise<void> => {
      const signal = AbortSignal.any([left.signal, ...(timeoutMs ? [AbortSignal.timeout(timeoutMs)] : [])]);
      const answer = await answerOf(send<T>(command, payload, { signal, site }));
      if (left.signal.aborted) return;
      setState((old) => ({
        key,
        version,
        data: old.key === key && isPassing(answer.error) ? old.data : undefined,
        ...answer,
      }));
      const pauseMs = isPassing(answer.error) ? retryMs : everyMs;
      if (pauseMs !== undefined) timer = setTimeout(ask, pauseMs);
    };
    void ask();
    return () => {
      left.abort();
      clearTimeout(timer);
    };
  }, [key, version, isHeld, everyMs, everyMs && changed]);
  if (state.key === key) return state;
  return isHeld && command !== false ? { error: new UnreachableError('the site does not answer') } : {};
}

/** `data` or `error` is what the last run gave, until the next one starts. */
export interface Action<T = unknown> extends Query<T> {
  readonly busy: boolean;
  /** Does nothing while an earlier one is under way. */
  run(work: () => Promise<T>): void;
  forgetError(): void;
}

export function useAction<T = unknown>(): Action<T> {
  const [state, setState] = useState<Query<T> & { busy: boolean }>({ busy: false });
  const [guard] = useState({ busy: false });
  return {
    ...state,
    forgetError: () => state.error && setState({ busy: false }),
    run(work) {
      if (guard.busy) return;
      guard.busy = true;
      setState({ busy: true });
      void answerOf(work()).then((answer) => {
        guard.busy = false;
        setState({ busy: false, ...answer });
        refresh();
      });
    },
  };
}

/** The value, once it has stopped changing. */
export function useSettled<T>(value: T, delayMs: number): T {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), delayMs);
    return () => clearTimeout(timer);
  }, [value]);
  return settled;
}
