import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { messageOf } from '../../core/values/status.ts';
import type { FrameCursor, FramesResponse } from '../../core/wire/gen/tagbridge/v1/driver.ts';
import { type Demand, Frame } from '../../core/wire/gen/tagbridge/v1/frame.ts';
import type { Bus } from '../../platform/bus/types.ts';
import { silenceMs } from '../frames/frame-codec.ts';
import type { Owners } from './owners.ts';
import type { Pod, Pods } from './pods.ts';

export type Cursor = Pick<Frame, 'epoch' | 'sequence'>;

interface Wish {
  last: Cursor;
  readonly receive: (frame: Frame) => void;
  /** Those that the next call is to carry, by consumer. */
  readonly demands: Map<string, Demand>;
}

export interface PullOptions {
  readonly bus: Bus;
  readonly owners: Owners;
  readonly pods: Pods;
  readonly log: Logger;
  readonly instance: string;
}

/** Between two calls, so that one carries the frames of many devices. */
const gatherMs = 20;
const retryMs = 200;
const greetMs = 1000;

/** Fetches frames straight from their owners, with one call under way to each pod. */
export class FramePull {
  readonly #options: PullOptions;
  readonly #wishes = new Map<string, Wish>();
  /** The addresses that are being asked. */
  readonly #asking = new Set<string>();
  readonly #timer = setInterval(() => this.#tend(), greetMs).unref();

  constructor(options: PullOptions) {
    this.#options = options;
  }

  get size(): number {
    return this.#wishes.size;
  }

  add(device: string, last: Cursor, receive: Wish['receive']): () => void {
    const wish = { last, receive, demands: new Map() };
    this.#wishes.set(device, wish);
    this.#start(device);
    return () => void (this.#wishes.get(device) === wish && this.#wishes.delete(device));
  }

  /** Where frames do not come by NATS, a demand may not arrive that way either. */
  demand(device: string, demand: Demand): void {
    this.#wishes.get(device)?.demands.set(demand.consumer, demand);
  }

  close(): void {
    clearInterval(this.#timer);
    this.#wishes.clear();
  }

  /** Follows devices to new owners. Without NATS, a pod that nobody calls must think itself cut off, so all are called. */
  #tend(): void {
    const { bus, owners } = this.#options;
    for (const device of bus.connected ? this.#wishes.keys() : owners.claims.keys()) this.#start(device);
  }

  #start(device: string): void {
    const pod = this.#options.owners.claims.get(device)?.value;
    if (pod === undefined || this.#asking.has(pod.grpc)) return;
    this.#asking.add(pod.grpc);
    // Deferred, since the devices of one pod fall silent together.
    setImmediate(() => void this.#keepAsking(pod));
  }

  async #keepAsking(pod: Pod): Promise<void> {
    const { owners, log } = this.#options;
    const wishesOfPod = (): [string, Wish][] =>
      [...this.#wishes].filter(([device]) => owners.claims.get(device)?.value.grpc === pod.grpc);
    let wishes = wishesOfPod();
    do {
      const pauseMs = await this.#ask(pod, new Map(wishes)).then(
        () => gatherMs,
        (error: unknown) => {
          log.debug(`got no frames by gRPC: ${messageOf(error)}`);
          return retryMs;
        },
      );
      await sleep(pauseMs, undefined, { ref: false });
      wishes = wishesOfPod();
    } while (wishes.length > 0);
    this.#asking.delete(pod.grpc);
  }

  async #ask(pod: Pod, wishes: ReadonlyMap<string, Wish>): Promise<void> {
    const { pods, instance } = this.#options;
    const cursors = [...wishes].map(([device, { last, demands }]): FrameCursor => {
      const carried = [...demands.values()];
      demands.clear();
      return { device, epoch: last.epoch, sequence: last.sequence, demands: carried };
    });
    const { devices } = await pods.call<FramesResponse>(pod, silenceMs, (client, rest) =>
      client.frames({ instance, cursors }, ...rest),
    );
    for (const { device, frames } of devices) {
      const wish = wishes.get(device);
      for (const payload of frames) {
        if (wish === undefined || wish !== this.#wishes.get(device)) break;
        const frame = Frame.decode(payload);
        wish.last = frame;
        wish.receive(frame);
      }
    }
  }
}
