// Keeps the link up while this plant is joined and this control plane leads. A lone plant loads no more than this.
import { messageOf } from '../../../../libs/core/values/status.ts';
import type { CentreStatus, LinkState } from '../../../../libs/data/management/centre.ts';
import type { Bucket, BucketWatch } from '../../../../libs/platform/bus/types.ts';
import { updateRecord } from '../../../../libs/platform/bus/update.ts';
import { addGauge } from '../../../../libs/platform/runtime/metrics.ts';
import type { ControlPlane } from '../../control-plane.ts';
import { joiningBucket } from '../../stores.ts';
import {
  type Applicant,
  describeStanding,
  type Joining,
  joiningKey,
  type Membership,
  type Standing,
  standingKey,
} from './membership.ts';
import type { Term } from './term.ts';

/** A link that is down for less is no warning. */
const warnAfterMs = 30_000;

export class Uplink {
  readonly bucket: Bucket<Joining>;
  readonly applicant: Bucket<Applicant>;
  readonly loaded: Promise<void>;
  readonly #plane: ControlPlane;
  readonly #watch: BucketWatch<Joining | Standing>;
  #term: { readonly id: string; readonly term: Term } | undefined;
  /** Known here only while this control plane leads. */
  #standing: Standing | undefined;
  #downSince = 0;
  #steps: Promise<unknown> = Promise.resolve();
  #stores: Promise<unknown> = Promise.resolve();

  constructor(plane: ControlPlane) {
    const { context, bus, leadership } = plane;
    this.#plane = plane;
    this.bucket = bus.bucket(joiningBucket);
    this.applicant = bus.bucket(joiningBucket);
    this.#watch = bus.bucket<Joining | Standing>(joiningBucket).watch((key) => key === joiningKey && this.#follow());
    this.loaded = this.#watch.loaded;
    leadership.onChange(() => this.#follow());
    context.onStop('the link to the centre', async () => {
      this.#watch.close();
      await this.#follow();
    });
    context.addWarning('centre', () => this.#warning());
    const help = '1 while this control plane is linked to a centre. There is no series unless it should be.';
    addGauge(
      context.metrics,
      'tagbridge_centre_linked',
      help,
      () =>
        this.#term && this.#standing
          ? [[{ site: this.joining.membership?.site ?? '' }, this.#standing.state === 'linked']]
          : [],
      ['site'],
    );
  }

  /** From memory. */
  get joining(): Joining {
    return (this.#watch.entries.get(joiningKey)?.value as Joining | undefined) ?? {};
  }

  status({ membership }: Joining): CentreStatus {
    const { bus, leadership } = this.#plane;
    // What is stored is an earlier leader's word, unless another one leads now.
    const stored = bus.connected && !leadership.active ? this.#watch.entries.get(standingKey)?.value : undefined;
    const standing = this.#standing ?? (stored as Standing | undefined);
    return describeStanding(membership, standing?.id === membership?.id ? standing : undefined);
  }

  /** Resolves once this control plane has acted on the membership as it has seen it. */
  settled(): Promise<unknown> {
    return this.#steps;
  }

  #follow(): Promise<unknown> {
    this.#steps = this.#steps
      .then(() => this.#step())
      .catch((err: unknown) => this.#plane.context.log.error({ err }, 'cannot run the link to the centre'));
    return this.#steps;
  }

  #wanted(): Membership | undefined {
    const { context, leadership } = this.#plane;
    return leadership.active && !context.signal.aborted ? this.joining.membership : undefined;
  }

  async #step(): Promise<void> {
    if (this.#wanted()?.id === this.#term?.id) return;
    const ended = this.#term;
    this.#term = undefined;
    this.#standing = undefined;
    await ended?.term.stop();
    if (this.#wanted() === undefined) return;
    const { Term } = await import('./term.ts');
    const first = this.#wanted();
    if (first === undefined) return;
    const { id } = first;
    const term = new Term(this.#plane, {
      membership: () => {
        const { membership } = this.joining;
        return membership?.id === id ? membership : { ...first, allow: 'watch' };
      },
      storeRenewal: async (renewed) => {
        await updateRecord(this.bucket, joiningKey, (held) =>
          held?.membership?.id === id ? { ...held, membership: { ...held.membership, ...renewed } } : undefined,
        );
      },
      onState: (state, detail) => this.#onState(id, state, detail),
    });
    this.#term = { id, term };
  }

  #onState(id: string, state: LinkState, detail: string | undefined): void {
    const { context, bus } = this.#plane;
    const before = this.#standing;
    if (before?.state === state && before.detail === detail) return;
    const wasDown = before !== undefined && before.state !== 'linked';
    if (!wasDown) this.#downSince = performance.now();
    const since = wasDown && state !== 'linked' ? before.since : Date.now();
    const standing = { id, state, detail, since };
    this.#standing = standing;
    if (state === 'linked') context.log.info('linked to the centre');
    else if (detail !== undefined) context.log.warn(`not linked to the centre: ${detail}`);
    else if (before?.state === 'linked') context.log.warn('lost the link to the centre');
    this.#stores = this.#stores
      .then(async () => this.#standing === standing && bus.bucket<Standing>(joiningBucket).put(standingKey, standing))
      .catch((error: unknown) => context.log.debug(`could not store how the link stands: ${messageOf(error)}`));
  }

  #warning(): string | undefined {
    const { state, detail = 'the centre does not answer' } = this.#standing ?? {};
    if (state === undefined || state === 'linked') return undefined;
    const mayPass = state === 'connecting' || state === 'unreachable';
    return mayPass && performance.now() - this.#downSince < warnAfterMs ? undefined : `not linked: ${detail}`;
  }
}
