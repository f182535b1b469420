import { takeTurn } from '../../core/helpers/turns.ts';
import { isBad, isGood, Status, type StatusCode, statusName } from '../../core/values/status.ts';
import { badSample, type Sample } from '../../core/values/value.ts';
import { type Engine, startEngine } from './engine.ts';
import type { Expression } from './expression.ts';
import { decodeResult, encodeInputs } from './transfer.ts';

/** An expression that hit a limit is not run again for this long, so that it cannot starve the others. */
const suspensionMs = 10_000;
/** A template gives one expression many owners. Once this many have hit a limit, the fault is taken to be its own. */
const mostSuspendedOwners = 10;

/** Runs expressions over tags, with limits on time and memory and no access to the host. One serves a process. */
export class Sandbox {
  #engine: Promise<Engine> | undefined;
  /** The failures that stand, by the expression's text and then its owner. */
  readonly #suspended = new Map<string, Map<string, Sample>>();

  /**
   * `inputs` are the samples of `expression.inputs`, undefined for a tag that is missing. The result has the worst of
   * their statuses. It never rejects: an expression that fails gives BadConfigurationError with the reason. `owner` names
   * the tag or alarm that it is run for.
   */
  async evaluate(expression: Expression, inputs: readonly (Sample | undefined)[], owner: string): Promise<Sample> {
    const quality = worstOf(expression.inputs, inputs);
    if (isBad(quality.status)) return badSample(quality.status, quality.reason);
    const { text } = expression;
    const values = inputs.map((input) => input?.value ?? null);
    for (;;) {
      this.#engine ??= startEngine();
      const current = this.#engine;
      const engine = await current;
      await takeTurn();
      if (current !== this.#engine) continue;
      const suspension = this.#suspensionOf(text, owner);
      if (suspension !== undefined) return suspension;
      const { value, error, exhausted } = engine(text, encodeInputs(expression.inputs, values));
      if (error === undefined) return { ...quality, value: decodeResult(value), timeMs: Date.now() };
      const failure = badSample(Status.BadConfigurationError, `the expression failed: ${error}`);
      if (exhausted) {
        this.#engine = undefined;
        this.#suspend(text, owner, failure);
      }
      return failure;
    }
  }

  /** Whether the expression's last failure stands without a new run. Ask again later. */
  isSuspended(expression: Expression, owner: string): boolean {
    return this.#suspensionOf(expression.text, owner) !== undefined;
  }

  #suspensionOf(text: string, owner: string): Sample | undefined {
    const owners = this.#suspended.get(text);
    return owners && owners.size >= mostSuspendedOwners ? owners.values().next().value : owners?.get(owner);
  }

  #suspend(text: string, owner: string, failure: Sample): void {
    const owners = this.#suspended.get(text) ?? new Map<string, Sample>();
    this.#suspended.set(text, owners.set(owner, failure));
    setTimeout(() => {
      owners.delete(owner);
      if (owners.size === 0) this.#suspended.delete(text);
    }, suspensionMs).unref();
  }
}

function worstOf(
  names: readonly string[],
  inputs: readonly (Sample | undefined)[],
): { status: StatusCode; reason?: string } {
  let worst: { status: StatusCode; reason?: string } = { status: Status.Good };
  for (const [at, name] of names.entries()) {
    const input = inputs[at];
    if (input === undefined) return { status: Status.BadWaitingForInitialData, reason: `there is no tag ${name} yet` };
    if (isGood(input.status) || (!isBad(input.status) && !isGood(worst.status))) continue;
    worst = { status: input.status, reason: `${name}: ${input.reason ?? statusName(input.status)}` };
    if (isBad(input.status)) break;
  }
  return worst;
}
