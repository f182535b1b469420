import { silenceMs } from '../../../data/frames/frame-codec.ts';

/** A device's last frames, for a consumer to whom NATS has not brought them. Older ones would not be trusted. */
export class RecentFrames {
  readonly #frames: { readonly sequence: bigint; readonly at: number; readonly payload: Uint8Array }[] = [];

  add(sequence: bigint, payload: Uint8Array): void {
    const at = performance.now();
    while (at - (this.#frames[0]?.at ?? at) > silenceMs) this.#frames.shift();
    this.#frames.push({ sequence, at, payload });
  }

  /** Without a number, the latest alone. */
  after(sequence: bigint | undefined): Uint8Array[] {
    const from = sequence === undefined ? -1 : this.#frames.findLastIndex((each) => each.sequence <= sequence) + 1;
    return this.#frames.slice(from).map(({ payload }) => payload);
  }
}
