import type { Logger } from 'pino';
import { servedType } from '../../libs/core/model/device.ts';
import { toTypedValue } from '../../libs/core/values/typed-value.ts';
import type { Outcome } from '../../libs/core/values/value.ts';
import type { AutomationApi } from '../../libs/data/automation/remote.ts';
import type { Effects } from '../../libs/data/automation/run.ts';
import type { JoinedPlant } from '../../libs/data/tag-access/join.ts';
import { waitForFlag } from '../../libs/hosts/scada-service/flag-wait.ts';
import { noAutomation } from '../../libs/plant/model/automation.ts';
import type { Lease } from '../../libs/platform/bus/lease.ts';
import type { ScriptSandbox } from '../../libs/platform/sandbox/script-sandbox.ts';
import type { AutomationMetrics } from './metrics.ts';
import { Connections } from './outbound/connections.ts';
import { Outbox } from './outbound/outbox.ts';
import { Runner } from './runner.ts';
import type { ScriptLog } from './script-log.ts';
import { ScriptStore } from './script-store.ts';
import { AlarmFollower } from './triggers/alarms.ts';
import { ChangeTriggers } from './triggers/changes.ts';
import { TimerTriggers } from './triggers/timers.ts';

export interface TermOptions extends JoinedPlant {
  readonly lease: Lease;
  readonly sandbox: ScriptSandbox;
  readonly metrics: AutomationMetrics;
  readonly log: Logger;
  readonly scriptLog: ScriptLog;
  readonly maxRuns: number;
}

const handshakePollMs = 50;

/** All that works while this replica holds the lease. Each term starts from what is stored. */
export class Term {
  readonly outbox: Outbox;
  readonly api: AutomationApi;
  readonly #options: TermOptions;
  readonly #connections: Connections;
  readonly #runner: Runner;
  readonly #changes: ChangeTriggers;
  readonly #timers: TimerTriggers;

  constructor(options: TermOptions) {
    const { bus, tags, lease, metrics, log, scriptLog } = options;
    this.#options = options;
    this.#connections = new Connections(metrics);
    this.outbox = new Outbox(bus, lease, this.#connections, log);
    this.#runner = new Runner({ ...options, effects: this.#effects(new ScriptStore(bus, lease)) });
    this.#changes = new ChangeTriggers(tags, this.#runner);
    this.#timers = new TimerTriggers(bus, this.#runner, scriptLog);
    this.api = {
      call: ({ script, parameters, caller, signed }) =>
        this.#runner.run(script, {
          trigger: { kind: 'call', time: Date.now(), caller },
          parameters,
          signed,
          callers: [],
        }),
      states: async ({ scripts }) => scripts.map((script) => this.#runner.state(script)),
      queues: async () => this.outbox.rows(),
      parked: async (page) => this.outbox.parked(page),
      retry: (selection) => this.outbox.retry(selection),
      discard: (selection) => this.outbox.discard(selection),
    };
  }

  async open(): Promise<void> {
    await this.outbox.load();
    await this.configure();
    const plant = () => this.#options.tags.generation?.plant;
    void new AlarmFollower({ ...this.#options, runner: this.#runner, outbox: this.outbox, plant }).follow();
  }

  /** Moves to the generation that tag access is on. Calls must not overlap. */
  async configure(): Promise<void> {
    const automation = this.#options.tags.generation?.plant.automation ?? noAutomation;
    const enabled = automation.scripts.filter((script) => script.enabled);
    this.#connections.configure(automation);
    this.outbox.wake();
    this.#runner.configure(automation);
    this.#timers.configure(enabled);
    await this.#changes.configure(enabled);
  }

  close(): void {
    this.#changes.close();
    this.#timers.close();
    this.#connections.configure(noAutomation);
  }

  #effects(store: ScriptStore): Effects {
    const { tags, lease, scriptLog } = this.#options;
    return {
      async write({ signal }, principal, { path, value }) {
        await lease.held();
        signal.throwIfAborted();
        return (await tags.write(principal, [{ path, value }]))[0] as Outcome;
      },
      waitFor({ signal }, { path, tag, value }, timeoutMs) {
        const flag = { flagTag: path, flagValue: toTypedValue(value, servedType(tag)) };
        return waitForFlag(
          tags,
          { sessionId: '', items: [], ...flag, timeoutMs, pollIntervalMs: handshakePollMs },
          signal,
        );
      },
      send: async ({ signal }, message) => {
        await lease.held();
        return this.#connections.send(message, signal);
      },
      queue: ({ script }, message) => this.outbox.add(message, `script:${script.name}`),
      call: ({ signal }, script, call) => this.#runner.run(script, call, signal),
      recall: (run, key) => store.get(run, key),
      remember: (run, key, value) => store.set(run, key, value),
      log: ({ script }, level, text) => scriptLog(script.name, level, text),
    };
  }
}
