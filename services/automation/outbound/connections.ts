import { isDeepStrictEqual } from 'node:util';
import { within } from '../../../libs/core/helpers/within.ts';
import { messageOf } from '../../../libs/core/values/status.ts';
import { withTimeout } from '../../../libs/data/automation/execute.ts';
import type { Message, TargetKind } from '../../../libs/data/automation/message.ts';
import { ScriptError } from '../../../libs/data/automation/run.ts';
import type { PlantAutomation, RetryConfig } from '../../../libs/plant/model/automation.ts';
import type { AutomationMetrics } from '../metrics.ts';
import { type Connection, Refusal } from './connection.ts';

export interface Target {
  readonly kind: TargetKind;
  readonly name: string;
  readonly config: { readonly timeout: number; readonly retry: RetryConfig };
  /** Loads the library too, which a plant that has no such target never does. */
  open(): Promise<Connection<never>>;
  opened?: Promise<Connection<never>> | undefined;
}

export const targetKey = (kind: TargetKind, name: string): string => `${kind} ${name}`;

function targetsOf({ systems, databases, smtp, lists }: PlantAutomation): Target[] {
  return [
    ...systems.map((config): Target => {
      const open: Target['open'] = async () => (await import('./http.ts')).openSystem(config);
      return { kind: 'system', name: config.name, config, open };
    }),
    ...databases.map((config): Target => {
      const open: Target['open'] = async () => (await import('./database.ts')).openDatabase(config);
      return { kind: 'database', name: config.name, config, open };
    }),
    ...lists.flatMap(({ name, to }): Target[] => {
      if (smtp === undefined) return [];
      const config = { ...smtp, to };
      return [{ kind: 'list', name, config, open: async () => (await import('./mail.ts')).openList(config) }];
    }),
  ];
}

/** The plant's systems, databases and lists: all that a message can go to. */
export class Connections {
  readonly #metrics: Pick<AutomationMetrics, 'attempts'>;
  #targets = new Map<string, Target>();

  constructor(metrics: Pick<AutomationMetrics, 'attempts'>) {
    this.#metrics = metrics;
  }

  get targets(): ReadonlyMap<string, Target> {
    return this.#targets;
  }

  configure(automation: PlantAutomation): void {
    const old = this.#targets;
    this.#targets = new Map();
    for (const target of targetsOf(automation)) {
      const key = targetKey(target.kind, target.name);
      const kept = old.get(key);
      const isSame = kept !== undefined && isDeepStrictEqual(kept.config, target.config);
      this.#targets.set(key, isSame ? kept : target);
      if (isSame) old.delete(key);
    }
    for (const { opened } of old.values()) opened?.then((connection) => connection.close()).catch(() => undefined);
  }

  /** One attempt. */
  async send(message: Message, outer: AbortSignal, key?: string): Promise<unknown> {
    const { kind, target: name } = message;
    const target = this.#targets.get(targetKey(kind, name));
    if (target === undefined) throw new Refusal(`the plant has no ${kind} "${name}" any more`, true);
    try {
      target.opened ??= target.open();
      const connection = await target.opened;
      const answer = await withTimeout(target.config, [outer], (signal) => {
        signal.throwIfAborted();
        return within(signal, connection.send(message as never, { key, signal }));
      });
      this.#metrics.attempts.inc({ kind, target: name, outcome: 'ok' });
      return answer;
    } catch (error) {
      this.#metrics.attempts.inc({ kind, target: name, outcome: error instanceof Refusal ? 'refused' : 'failed' });
      if (error instanceof Refusal) throw error;
      // A name with several addresses fails with a list of errors, and no message of its own.
      const cause = error instanceof AggregateError ? error.errors[0] : error;
      throw new ScriptError(`${name}: ${messageOf(cause).replace('it did not end', 'no answer')}`, {});
    }
  }
}
