/** A pod's claim on a device, stored under the device's name. The record's revision is the owner's epoch. */
export interface Claim {
  /** The key of the owner's membership. A pod that lost its lease comes back under another. */
  readonly member: string;
  readonly instance: string;
  /** Where the owner serves `tagbridge.v1.Driver`. */
  readonly grpc: string;
}

/** Consumers repeat their demand this often; the owner forgets one after three missed repeats. */
export const demandRepeatMs = 1000;
