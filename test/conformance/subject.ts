// What a protocol tells the conformance suite and the five-stage test about itself.
import type { Protocol } from '../../libs/core/driver-api/definition.ts';
import type { Simulator, SimulatorOptions } from '../../libs/core/driver-api/simulator.ts';
import type { TagValue } from '../../libs/core/values/value.ts';

/** Keys as the plant file has them. */
export type Keys = Record<string, unknown>;

/** A tag's keys in the plant file, but for `access`, which the suite sets. */
export type TagKeys = Keys & { address: string };

export interface SampleTag {
  keys: TagKeys;
  /** Two different values, neither the zero that the simulator starts with (but for a bool). */
  values: readonly [TagValue, TagValue];
  /** The protocol cannot write this address. */
  readOnly?: boolean;
}

/** Why a feature's cases do not apply. They are then not registered. */
export class Absent {
  readonly reason: string;

  constructor(reason: string) {
    this.reason = reason;
  }
}

export function has<T>(feature: T | Absent): feature is T {
  return !(feature instanceof Absent);
}

export interface Features {
  writes: true | Absent;
  /** Given only by a protocol that writes arrays whole. It must then refuse a write to a part of one. */
  elementWrites?: Absent;
  /** The host polls, one request at a time. Absent where the driver subscribes. */
  polling: true | Absent;
  /** Neighbouring tags are read as one run of addresses, which the device refuses whole if it spans a hole. */
  blocks: true | Absent;
  /** An integer tag, and its eight lowest bits as tags of their own, lowest first. Clear of `contiguous`. */
  bits: { word: TagKeys; bits: TagKeys[] } | Absent;
  /** A device that takes only small requests: how to simulate one, and any keys that the plant file needs for it. */
  smallRequests: { keys?: Keys; simulate(options: SimulatorOptions): Promise<Simulator> } | Absent;
}

export interface Subject {
  /** Unique among subjects, and fit to be a device's name. */
  name: string;
  protocol: Protocol;
  /** The keys of a device at this port of 127.0.0.1. */
  device(port: number): Keys;
  /**
   * By tag name: every type that the protocol has, and an array if it has those. None may overlap another. The first
   * serves the five-stage test, so it is a scalar number, and writable if any tag is.
   */
  samples: Record<string, SampleTag>;
  /** The tag at this place, 0 to 999, in a run of neighbours of one type. Each holds whole numbers 0 to 30,000. */
  contiguous(index: number): TagKeys;
  /** A well-formed address that the simulator refuses when it was not given the tag. */
  missing: TagKeys;
  /** By name: ways to turn a reply into a well-framed answer to something else, such as another function or unit. */
  wrongReplies: Record<string, (reply: Buffer) => Buffer>;
  features: Features;
}
