import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { messageOf } from '../../libs/core/values/status.ts';
import { Gate } from '../../libs/data/automation/gate.ts';
import { type AutomationApi, automationChannel } from '../../libs/data/automation/remote.ts';
import { automationLease } from '../../libs/data/automation/stores.ts';
import { type JoinedPlant, joinPlant } from '../../libs/data/tag-access/join.ts';
import { followGenerations } from '../../libs/plant/generations/follow.ts';
import type { Generation } from '../../libs/plant/generations/generation.ts';
import { noAutomation } from '../../libs/plant/model/automation.ts';
import { Leadership } from '../../libs/platform/bus/leadership.ts';
import type { Lease } from '../../libs/platform/bus/lease.ts';
import { RequestError, serveRequests } from '../../libs/platform/bus/request.ts';
import type { ServiceContext, ServiceDefinition } from '../../libs/platform/runtime/service.ts';
import { ScriptSandbox } from '../../libs/platform/sandbox/script-sandbox.ts';
import { createMetrics } from './metrics.ts';
import { checkAutomation, checkSecrets, warmUp } from './prepare.ts';
import { createScriptLog } from './script-log.ts';
import { Term, type TermOptions } from './term.ts';

const settings = z.object({
  maxRuns: z.coerce.number().int().min(1).max(1000).default(100).describe('The most scripts that run at once.'),
});

type Context = ServiceContext<z.infer<typeof settings>>;

export const automationService: ServiceDefinition<z.infer<typeof settings>> = {
  name: 'automation',
  summary: "Runs the plant's scripts, and forwards its messages to other systems.",
  settings,

  async start(context): Promise<void> {
    const plant = await joinPlant(context);
    const sandbox = new ScriptSandbox();
    const duty = new Duty(context, plant, sandbox);
    await followGenerations(context, plant.bus, {
      prepare: ({ plant }) => checkAutomation(plant.automation ?? noAutomation, sandbox),
      apply: (generation) => duty.apply(generation),
    });
  },
};

/** Begins a term whenever this replica gets the lease, and ends it when the lease is lost. */
class Duty {
  readonly #context: Context;
  readonly #parts: Omit<TermOptions, 'lease'>;
  /** A term is opened, moved to a generation and closed by one at a time. */
  readonly #changing = new Gate(1);
  readonly #leadership: Leadership;
  #term: Term | undefined;

  constructor(context: Context, plant: JoinedPlant, sandbox: ScriptSandbox) {
    const { log, settings } = context;
    const metrics = createMetrics(context.metrics, () => this.#term?.outbox.rows());
    const scriptLog = createScriptLog(plant.bus, log);
    this.#context = context;
    this.#parts = { ...plant, sandbox, metrics, log, scriptLog, maxRuns: settings.maxRuns };
    context.addStatus('leader', () => this.#term !== undefined);
    const leadership = new Leadership(context, plant.bus, automationLease);
    this.#leadership = leadership;
    serveRequests({ ...plant, log, leadership }, automationChannel, ({ verb, request }) => this.#answer(verb, request));
  }

  async apply(generation: Generation): Promise<void> {
    const { automation = noAutomation } = generation.plant;
    // The plant is live already, and one missing secret must not stop every script.
    await checkSecrets(automation).catch((error: unknown) => this.#context.log.error(messageOf(error)));
    await warmUp(automation, this.#parts.sandbox);
    await this.#parts.tags.apply(generation);
    // An instance that has no plant must not keep the lease from one that has.
    await this.#leadership.contend((lease) => this.#serve(lease));
    await this.#change(async () => this.#term?.configure());
  }

  #change(work: () => Promise<void>): Promise<void> {
    return this.#changing.pass(new AbortController().signal, work);
  }

  async #serve(lease: Lease): Promise<void> {
    const { log } = this.#context;
    const ended = once(lease.signal, 'abort');
    const term = new Term({ ...this.#parts, lease });
    try {
      await this.#change(async () => {
        await term.open();
        this.#term = term;
      });
      log.info('running scripts');
      await ended;
      log.info(`stopped running scripts: ${messageOf(lease.signal.reason)}`);
    } catch (err) {
      lease.end(messageOf(err));
      log.warn({ err }, 'could not take up the scripts');
    }
    this.#term = undefined;
    await this.#change(async () => term.close());
  }

  async #answer(verb: string, request: object): Promise<{ result: unknown }> {
    // A term may be about to begin.
    for (let tries = 0; this.#term === undefined && tries < 60; tries++) await sleep(50);
    if (this.#term === undefined) throw new RequestError('NOT_RUN', 'not done: the automation service is not ready');
    return { result: await this.#term.api[verb as keyof AutomationApi](request as never) };
  }
}
