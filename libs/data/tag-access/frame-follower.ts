import { messageOf } from '../../core/values/status.ts';
import type { SnapshotResponse } from '../../core/wire/gen/tagbridge/v1/driver.ts';
import { Frame } from '../../core/wire/gen/tagbridge/v1/frame.ts';
import type { Bus } from '../../platform/bus/types.ts';
import { heartbeatAfterChangesMs, silenceMs } from '../frames/frame-codec.ts';
import type { Cursor } from './frame-pull.ts';
import { OwnerClock } from './owner-clock.ts';
import { Silence, type SilenceStage } from './silence.ts';
import { framesSubject } from './stores.ts';

const refetchMs = 250;
const mostBuffered = 256;
/** A frame that NATS brings within this time shows that NATS works again. */
const promptMs = 500;

type Position = Pick<Frame, 'epoch' | 'sequence' | 'layoutId'>;
type Apply = (later: readonly Frame[]) => void;

export interface FrameSink {
  /**
   * Asks the owner for a snapshot, and gives the function that applies it, as one change with the frames that it is
   * given. `layoutId` is the latest seen.
   */
  fetch(layoutId: string | undefined): Promise<{ response: SnapshotResponse; apply: Apply }>;
  /** A frame that follows the last snapshot with no gap, in the same layout. */
  frame(frame: Frame): void;
  silent(givenUp: boolean, reason: string): void;
  gap(): void;
  /** Fetches the frames after `last` straight from the owner, until the returned function is called. */
  pull(last: Cursor, receive: (frame: Frame) => void): () => void;
}

/** Follows one device's frames, and knows at each moment whether what it has passed on is complete and current. */
export class FrameFollower {
  /** Resolves after the first attempt at a snapshot. */
  readonly settled: Promise<void>;
  readonly #sink: FrameSink;
  readonly #unsubscribe: () => void;
  readonly #clock = new OwnerClock();
  readonly #silence = new Silence((stage) => this.#fellSilent(stage));
  #stopPulling: (() => void) | undefined;
  #pulledAt = Number.NEGATIVE_INFINITY;
  #refetch: NodeJS.Timeout | undefined;
  /** The last frame applied; undefined while a snapshot is needed. */
  #position: Position | undefined;
  /** Frames that came while a snapshot was needed. */
  #buffered: Frame[] = [];
  #epoch = 0n;
  #fetching = false;
  #fetchedAt = Number.NEGATIVE_INFINITY;
  /** Rises when a snapshot under way no longer answers the need. */
  #need = 0;
  #lastFailure: string | undefined;
  #closed = false;

  constructor(bus: Bus, device: string, sink: FrameSink) {
    this.#sink = sink;
    this.#unsubscribe = bus.subscribe(framesSubject(device), (payload) => this.#fromBus(Frame.decode(payload)));
    this.settled = this.#fetch();
  }

  /** Whether the samples passed on are current. True to the millisecond, whatever the timers have noticed. */
  get live(): boolean {
    return this.#position !== undefined && this.#silence.trusted;
  }

  /** Whether the owner has been silent for longer than is trusted. */
  get silent(): boolean {
    return this.#silence.doubted;
  }

  /** Fetches everything again, as after a change of the consumer's tag list. */
  resync(): void {
    this.#position = undefined;
    this.#need++;
    this.#fetchedAt = Number.NEGATIVE_INFINITY;
    this.#fetchSoon();
  }

  /** Takes frames straight from the owner, until NATS brings them again. */
  goDirect(): void {
    const last = this.#position ?? { epoch: 0n, sequence: 0n };
    this.#stopPulling ??= this.#sink.pull(last, (frame) => {
      this.#pulledAt = performance.now();
      if (this.#heeds(frame)) this.#receive(frame, this.#clock.sentAt(frame));
    });
  }

  close(): void {
    this.#closed = true;
    this.#position = undefined;
    this.#unsubscribe();
    this.#stopPulling?.();
    this.#silence.close();
    clearTimeout(this.#refetch);
  }

  #fromBus(frame: Frame): void {
    if (!this.#heeds(frame)) return;
    const sentAt = this.#clock.sentAt(frame);
    if (this.#stopPulling !== undefined) {
      const position = this.#position;
      // The frames before it are on their way from the owner, which will send this one too.
      const isAhead = sameRun(frame, position) && frame.sequence > position.sequence + 1n;
      if (isAhead && performance.now() - this.#pulledAt < heartbeatAfterChangesMs) return;
      if (position !== undefined && performance.now() - sentAt < promptMs) {
        this.#stopPulling();
        this.#stopPulling = undefined;
      }
    }
    this.#receive(frame, sentAt);
  }

  #receive(frame: Frame, sentAt: number): void {
    // One that was held up for this long, in NATS or by a stall of this process, says nothing of the present.
    if (performance.now() - sentAt < silenceMs) this.#accept(frame, sentAt);
    else if (this.silent) this.#fetchSoon();
  }

  /** False for a former owner's frame. After a silence any epoch goes, as a restore starts them anew. */
  #heeds({ epoch }: Frame): boolean {
    return !this.#closed && (epoch >= this.#epoch || this.silent);
  }

  #accept(frame: Frame, sentAt: number): void {
    const position = this.#position;
    if (position?.epoch === frame.epoch && frame.sequence <= position.sequence) return;
    if (follows(frame, position)) {
      this.#advance(frame, sentAt);
      this.#sink.frame(frame);
      return;
    }
    if (sameRun(frame, position)) this.#sink.gap();
    this.#position = undefined;
    if (this.#buffered.push(frame) > mostBuffered) this.#buffered.shift();
    this.#fetchSoon();
  }

  #advance({ epoch, sequence, layoutId }: Frame, heardAt: number): void {
    this.#position = { epoch, sequence, layoutId };
    this.#epoch = epoch;
    this.#silence.heard(heardAt);
  }

  #fetchSoon(): void {
    if (this.#fetching || this.#refetch !== undefined || this.#closed) return;
    const waitMs = this.#fetchedAt + refetchMs - performance.now();
    if (waitMs <= 0) void this.#fetch();
    else this.#refetch = setTimeout(() => void this.#fetch(), waitMs);
  }

  async #fetch(): Promise<void> {
    const need = this.#need;
    this.#refetch = undefined;
    this.#fetching = true;
    this.#fetchedAt = performance.now();
    const askedAt = this.#fetchedAt;
    // The snapshot includes whatever came before it was asked for.
    const prompt = this.#buffered.splice(0).at(-1);
    const snapshot = await this.#sink.fetch(prompt?.layoutId).catch((error: unknown) => {
      this.#lastFailure = messageOf(error);
    });
    this.#fetching = false;
    if (this.#closed) return;
    const buffered = this.#buffered.splice(0);
    const frame = snapshot?.response.frame;
    if (snapshot && frame && need === this.#need && this.#resume(frame, askedAt, buffered, snapshot.apply)) return;
    if (need !== this.#need || prompt !== undefined || buffered.length > 0) this.#fetchSoon();
  }

  /** Goes on from a snapshot, unless it is too old and the frames that came meanwhile do not bring it up to date. */
  #resume(snapshot: Frame, askedAt: number, buffered: readonly Frame[], apply: Apply): boolean {
    const snapshotAt = this.#clock.answeredAt(snapshot, askedAt);
    const sentAt = (frame: Frame): number =>
      frame.epoch === snapshot.epoch ? snapshotAt + frame.sentMs - snapshot.sentMs : this.#clock.sentAt(frame);
    const isOld = (frame: Frame): boolean => performance.now() - sentAt(frame) >= silenceMs;
    const later: Frame[] = [];
    let last = snapshot;
    for (const frame of buffered) {
      if (!isOld(last) || !follows(frame, last)) continue;
      later.push(frame);
      last = frame;
    }
    if (isOld(last)) return false;
    this.#lastFailure = undefined;
    this.#advance(last, sentAt(last));
    apply(later);
    for (const frame of buffered) if (this.#heeds(frame)) this.#accept(frame, sentAt(frame));
    return true;
  }

  #fellSilent(stage: SilenceStage): void {
    this.goDirect();
    if (stage === 'overdue') return;
    this.#position = undefined;
    this.#sink.silent(stage === 'given up', this.#lastFailure ?? "the device's driver pod is silent");
  }
}

function sameRun(frame: Frame, position: Position | undefined): position is Position {
  return position?.epoch === frame.epoch && position.layoutId === frame.layoutId;
}

function follows(frame: Frame, position: Position | undefined): boolean {
  return sameRun(frame, position) && frame.sequence === position.sequence + 1n;
}
