import type { Logger } from 'pino';
import { messageOf } from '../../../core/values/status.ts';
import type { Claimant } from './claimant.ts';
import type { Claims, Findings } from './claims.ts';

/** How often a pod looks again at a device that it should have and has not. */
const retryMs = 100;
/** Claims are written to disk. More at once would keep a lease renewal waiting behind them. */
const parallelClaims = 32;

/** Goes through a pod's unsettled claims again and again, until none is left. */
export class ClaimRounds {
  readonly #claims: Claims;
  readonly #claimant: Claimant;
  readonly #log: Logger;
  #round: Promise<void> | undefined;
  #retry: NodeJS.Timeout | undefined;
  #stopped = false;

  constructor(claims: Claims, claimant: Claimant, log: Logger) {
    this.#claims = claims;
    this.#claimant = claimant;
    this.#log = log;
  }

  wake(): void {
    clearTimeout(this.#retry);
    if (this.#stopped || this.#round !== undefined) return;
    const claimant = this.#claimant;
    const [wanting, doubtful] = [claimant.wanting(), [...this.#claims.doubtful.keys()]];
    if (wanting.length + doubtful.length === 0) return;
    const findings: Findings = new Map();
    const queue = wanting.values();
    const note = (error: unknown): void => this.#log.debug(`could not reach a claim: ${messageOf(error)}`);
    const claimRest = async (): Promise<void> => {
      for (const device of queue) await claimant.claim(device, findings).catch(note);
    };
    const doubts = doubtful.map((device) => this.#claims.settle(device, () => claimant.isUnwanted(device)).catch(note));
    this.#round = Promise.all([...doubts, ...Array.from({ length: parallelClaims }, claimRest)]).then(() => {
      this.#round = undefined;
      if (!this.#stopped) this.#retry = setTimeout(() => this.wake(), retryMs);
    });
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    clearTimeout(this.#retry);
    await this.#round;
  }
}
