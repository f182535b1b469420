/** A pod's claim on a device, stored under the device's name. */
export interface Claim {
  /** The lease under which the device may be written to. A pod that lost its lease comes back under another. */
  readonly member: string;
  readonly instance: string;
  /** Where the owner serves `tagbridge.v1.Driver`. */
  readonly grpc: string;
  /** The revision of this owner's first claim, once it has stored a second. */
  readonly since?: number | undefined;
  /** The owner's own lease, while it only polls because `member` is a former owner's. Empty once it has let go. */
  readonly borrower?: string | undefined;
  /** The owner writes without a lease, so nobody may take the device while that process exists. */
  readonly sole?: boolean | undefined;
}

/** The revision with which the owner took the device. A later owner has a higher one. */
export function epochOf({ value, revision }: { readonly value: Claim; readonly revision: number }): bigint {
  return BigInt(value.since ?? revision);
}

/** Consumers repeat their demand this often; the owner forgets one after three missed repeats. */
export const demandRepeatMs = 1000;
