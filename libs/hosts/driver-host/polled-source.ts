import type { Connection, DriverTag, ReadRequest } from '../../core/driver-api/driver.ts';
import { takeTurn } from '../../core/helpers/turns.ts';
import { Status, type StatusError } from '../../core/values/status.ts';
import type { Sample } from '../../core/values/value.ts';
import type { HostOperation } from './operation.ts';
import { applyReply, isRefusal, readRequest } from './replies.ts';
import { halves, type Source, type SourceContext } from './source.ts';

interface Step {
  readonly request: ReadRequest;
  /** Each block's bytes as the table has them. */
  previous: (Buffer | undefined)[];
  /** When the request was last sent, on the monotonic clock. */
  askedAt: number;
}

interface Plan {
  readonly connection: Connection;
  readonly version: number;
  readonly steps: readonly Step[];
  /** By tag index. Built on first use, as most devices are only ever scanned. */
  stepOf?: Map<number, Step>;
}

interface Refused {
  readonly tags: readonly DriverTag[];
  readonly refusal: StatusError;
}

const retriesPerScan = 8;
/** Replies within this span share a timestamp, so that a frame usually needs only one. */
const stampMs = 100;

/** Polls tags in planned blocks, and narrows a refused block down to the tag or the hole at fault. */
export class PolledSource implements Source {
  readonly #context: SourceContext;
  readonly #tags: readonly DriverTag[];
  /** Built on first use: few devices refuse a tag. */
  #byIndex: ReadonlyMap<number, DriverTag> | undefined;
  #plan: Plan | undefined;
  #stamp = 0;
  #stopped = false;

  constructor(context: SourceContext, tags: readonly DriverTag[]) {
    this.#context = context;
    this.#tags = tags;
  }

  async scan(): Promise<void> {
    // Devices that connect together would all be planned in one turn, which can outlast the pod's lease.
    if (this.#plan === undefined) await takeTurn();
    await this.#walk((plan) => plan.steps, performance.now());
    await this.#retryRefused();
  }

  async read(tags: readonly DriverTag[], since: number): Promise<Sample[]> {
    const due = (plan: Plan): Step[] => {
      plan.stepOf ??= indexSteps(plan.steps);
      const steps = new Set(tags.flatMap((tag) => plan.stepOf?.get(tag.index) ?? []));
      return [...steps].filter((step) => step.askedAt < since);
    };
    const current = this.#plan?.version === this.#context.refusals.version ? this.#plan : undefined;
    if (current === undefined || due(current).length > 0) await this.#walk(due, since);
    return tags.map((tag) => this.#context.tags.latest(tag.index));
  }

  stop(): void {
    this.#stopped = true;
  }

  /**
   * Reads the chosen steps, one call each, but for those that someone else has asked for since `since`. Only the
   * newest plan is ever read: two would each compare with their own last bytes, and miss a change and its undoing.
   */
  async #walk(choose: (plan: Plan) => readonly Step[], since: number): Promise<void> {
    const refused: Refused[] = [];
    let walked: Plan | undefined;
    let steps: readonly Step[] = [];
    let at = 0;
    this.#stamp = 0;
    do {
      await this.#context.run(async (connection, operation) => {
        if (this.#stopped) return;
        if (walked === undefined || walked !== this.#plan || walked.connection !== connection) {
          walked = this.#currentPlan(connection);
          [steps, at] = [choose(walked), 0];
        }
        const step = steps[at++];
        if (step === undefined || step.askedAt >= since) return;
        const askedAt = performance.now();
        refused.push(...(await this.#readInto(step.request, step.previous, connection, operation)));
        step.askedAt = askedAt;
      });
    } while (at < steps.length && !this.#stopped);
    const deadline = performance.now() + this.#context.device.timeoutMs;
    for (const block of refused) await this.#isolate(block, deadline);
  }

  #currentPlan(connection: Connection): Plan {
    const { refusals, device } = this.#context;
    if (this.#plan?.connection === connection && this.#plan.version === refusals.version) return this.#plan;
    const requests = refusals.plan(this.#tags, connection, device);
    const steps = requests.map((request) => ({ request, previous: [], askedAt: Number.NEGATIVE_INFINITY }));
    this.#plan = { connection, version: refusals.version, steps };
    return this.#plan;
  }

  /** Applies the blocks that were answered, and returns those that were refused. */
  async #readInto(
    request: ReadRequest,
    previous: (Buffer | undefined)[],
    connection: Connection,
    operation: HostOperation,
  ): Promise<Refused[]> {
    const replies = await readRequest(connection, request, operation);
    if (this.#stopped) return [];
    const now = Date.now();
    if (Math.abs(now - this.#stamp) > stampMs) this.#stamp = now;
    const refused: Refused[] = [];
    replies.forEach(([block, reply], at) => {
      if (isRefusal(reply)) refused.push({ tags: block.slots.map((slot) => slot.tag), refusal: reply });
      else applyReply(this.#context.tags, connection, [block, reply], previous[at], this.#stamp);
      previous[at] = Buffer.isBuffer(reply) ? reply : undefined;
    });
    return refused;
  }

  /** Reads groups of tags outside the plan. */
  async #readGroups(groups: readonly (readonly DriverTag[])[]): Promise<Refused[]> {
    const context = this.#context;
    const refused: Refused[] = [];
    for (const request of await context.run(async (connection) => connection.plan(groups, context.device))) {
      await context.run(async (connection, operation) => {
        refused.push(...(await this.#readInto(request, [], connection, operation)));
        this.#forgetBytes();
      });
    }
    return refused;
  }

  /** The table was changed outside the plan, so the plan's last bytes no longer say what it holds. */
  #forgetBytes(): void {
    for (const step of this.#plan?.steps ?? []) step.previous.length = 0;
  }

  async #isolate({ tags, refusal }: Refused, deadline: number): Promise<void> {
    if (this.#stopped) return;
    const { refusals, timing } = this.#context;
    const parts = halves(tags);
    const [second] = parts[1];
    if (second === undefined) {
      for (const { index } of tags) refusals.refuse(index, performance.now() + timing.retryRefusedMs);
      this.#setBad(tags, refusal.status, refusal.message);
    } else if (performance.now() > deadline) {
      // Too many refusals for one scan. The fence keeps the progress for the next.
      refusals.fenceBefore(second.index);
      this.#setBad(tags, Status.BadWaitingForInitialData, `its block is being split, because ${refusal.message}`);
    } else {
      const refused = await this.#readGroups(parts);
      if (refused.length === 0) refusals.fenceBefore(second.index);
      for (const part of refused) await this.#isolate(part, deadline);
    }
  }

  #setBad(tags: readonly DriverTag[], status: number, reason: string): void {
    const indexes = tags.map((tag) => tag.index);
    this.#context.tags.setBad(indexes, status, reason);
    this.#forgetBytes();
  }

  async #retryRefused(): Promise<void> {
    const { refusals } = this.#context;
    const now = performance.now();
    const due: DriverTag[][] = [];
    for (const [index, retryAt] of refusals.tags) {
      if (retryAt > now || due.length === retriesPerScan) break;
      this.#byIndex ??= new Map(this.#tags.map((each) => [each.index, each]));
      const tag = this.#byIndex.get(index);
      if (tag !== undefined) due.push([tag]);
    }
    if (due.length === 0 || this.#stopped) return;
    const refused = await this.#readGroups(due);
    for (const block of refused) await this.#isolate(block, now);
    // An address that came back means another program in the device: what else it refused may be back too.
    if (refused.length < due.length) refusals.forgetAll();
  }
}

function indexSteps(steps: readonly Step[]): Map<number, Step> {
  const stepOf = new Map<number, Step>();
  for (const step of steps) {
    for (const block of step.request.blocks) for (const slot of block.slots) stepOf.set(slot.tag.index, step);
  }
  return stepOf;
}
