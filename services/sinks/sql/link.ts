// One connection to a sink's database, on which no call waits longer than the sink's timeout.
import { within } from '../../../libs/core/helpers/within.ts';
import { messageOf } from '../../../libs/core/values/status.ts';
import { Refusal, type SinkTarget } from '../../../libs/hosts/sink-host/api.ts';
import type { DatabaseConfig } from '../../../libs/plant/model/automation.ts';
import type { SqlSettings } from './definition.ts';
import type { Engine, Session } from './engine.ts';

export interface Link {
  readonly engine: Engine;
  readonly config: DatabaseConfig;
  readonly session: Session;
  readonly timeoutMs: number;
  /** Drops the connection if the work takes too long. */
  timed<T>(work: Promise<T>): Promise<T>;
  /** The same error, saying which database it is of. */
  named(error: unknown): Error;
  /** It never rejects. */
  close(): Promise<void>;
}

async function loadEngine({ engine }: DatabaseConfig): Promise<Engine> {
  if (engine === 'postgresql') return (await import('./postgresql.ts')).postgresql;
  return (await import('./sql-server.ts')).sqlServer;
}

export async function openLink(target: SinkTarget<SqlSettings>, lost?: (error: Error) => void): Promise<Link> {
  const { timeout, settings } = target.sink;
  const config = target.databases.find(({ name }) => name === settings.database);
  if (config === undefined) throw new Error(`the plant has no database "${settings.database}"`);
  const engine = await loadEngine(config);
  const place = `${config.name} (${config.user} at ${config.host}:${config.port ?? engine.port})`;
  const own = new AbortController();
  const signal = AbortSignal.any([target.signal, own.signal]);
  let isOver = false;

  const named = (error: unknown): Error =>
    error instanceof Refusal ? error : new Error(`${place}: ${messageOf(error)}`, { cause: error });

  function timed<T>(work: Promise<T>): Promise<T> {
    const timer = setTimeout(() => own.abort(new Error(`no answer within ${timeout / 1000} s`)), timeout);
    return within(signal, work).finally(() => clearTimeout(timer));
  }

  function ended(error: Error): void {
    if (!isOver && !signal.aborted) lost?.(named(error));
    isOver = true;
  }

  try {
    const session = await timed(engine.open({ ...config, timeout }, signal, ended));
    const close = async (): Promise<void> => {
      isOver = true;
      await timed(session.close()).catch(() => undefined);
      own.abort();
    };
    return { engine, config, session, timeoutMs: timeout, timed, named, close };
  } catch (error) {
    own.abort();
    throw named(error);
  }
}
