import { setTimeout as sleep } from 'node:timers/promises';
import type { DeviceEpoch, PeerRequest, PeerResponse } from '../../../core/wire/gen/tagbridge/v1/driver.ts';
import { Pods } from '../../../data/tag-access/pods.ts';
import type { Bus } from '../../../platform/bus/types.ts';
import { requireInternalToken } from '../../../platform/grpc/internal-token.ts';
import type { ServiceContext } from '../../../platform/runtime/service.ts';
import { Claims } from './claims.ts';
import { Footing } from './footing.ts';
import { Membership } from './membership.ts';
import type { OwnedDevice } from './owned-device.ts';
import { Peers } from './peers.ts';
import { Succession } from './succession.ts';

export interface GroupEvents {
  /** The pods that share the devices are others, or this one has a new lease. */
  changed(): void;
  /** Another pod has these devices. Resolves when this one has closed its connections to them. */
  taken(devices: readonly DeviceEpoch[]): Promise<unknown>;
}

const longestHoldMs = 5000;

/** This pod among the others of its group: what it knows of them, through NATS and directly. */
export class Group {
  readonly membership: Membership;
  readonly footing: Footing;
  readonly claims: Claims;
  readonly succession: Succession;
  readonly #context: ServiceContext;
  readonly #owned: ReadonlyMap<string, OwnedDevice>;
  readonly #events: GroupEvents;
  readonly #pods: Pods;
  readonly #peers: Peers;

  constructor(
    context: ServiceContext<{ group: string }>,
    bus: Bus,
    owned: ReadonlyMap<string, OwnedDevice>,
    events: GroupEvents,
  ) {
    const { instance, settings, endpoints } = context;
    const { changed } = events;
    const isLeased = (): boolean => this.membership.key !== undefined;
    this.#context = context;
    this.#owned = owned;
    this.#events = events;
    this.#pods = new Pods(requireInternalToken(settings), context.tls.grpc);
    this.#peers = new Peers(this.#pods, {
      isMember: (process) => (isLeased() ? this.membership.others.has(process) : undefined),
      isUnsure: () => !isLeased() || [...owned.values()].some(({ hold }) => !hold.isCertain),
      changed,
      answered: (theirs) => {
        this.footing.heard();
        void events.taken(theirs);
      },
    });
    const renewed = this.#peers.renewed.bind(this.#peers);
    this.membership = new Membership(bus, { instance, group: settings.group }, { changed, renewed });
    const review = (): void => {
      for (const device of owned.values()) device.review();
    };
    this.footing = new Footing({ bus, peers: this.#peers, isLeased, review });
    const self = (): { instance: string; grpc: string } => ({ instance, grpc: endpoints.grpc ?? '' });
    this.claims = new Claims(bus, this.membership, this.#peers, this.#pods, self);
    this.succession = new Succession(this.#pods, this.#peers);
  }

  /** Those that share the devices, this one among them. A pod that has died is left out before its lease has passed. */
  get instances(): string[] {
    const others = [...this.membership.others].filter(([process]) => !this.#peers.isGone(process));
    const sharers = this.#peers.sharers.map(({ instance }) => instance);
    return [...new Set([this.#context.instance, ...others.map(([, instance]) => instance), ...sharers])];
  }

  calledBy(instance: string): void {
    if (instance !== this.#context.instance) this.footing.heard();
  }

  async answerPeer({ taken, listsOwned, holdMs }: PeerRequest): Promise<PeerResponse> {
    const { settings, signal } = this.#context;
    this.footing.heard();
    await this.#events.taken(taken);
    await sleep(Math.min(holdMs, longestHoldMs), undefined, { signal }).catch(() => undefined);
    const owned = listsOwned ? [...this.#owned].map(([device, { epoch }]) => ({ device, epoch })) : [];
    const { process, key } = this.membership;
    return { process, owned, leased: key !== undefined, mayRejoin: settings.natsReplicas > 1 && !signal.aborted };
  }

  /** Every device must have been let go. */
  async leave(): Promise<void> {
    for (const part of [this.footing, this.#peers, this.succession, this.#pods]) part.close();
    await this.membership.leave();
  }
}
