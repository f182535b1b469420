// A feature declares its stores and subjects in its own `stores.ts`. A plant has those that some service has a right to.
import type { BucketSpec, Layout, LogSpec } from './types.ts';

export const dayMs = 86_400_000;
/** How long a lease outlasts its last renewal. */
export const leaseMs = 3000;

export type Subject = (token: string) => string;

/** A string is a blob store. */
export type Resource = BucketSpec | LogSpec | Subject | string;

/**
 * Whoever may write a bucket may read it too, and only the control plane writes blobs. To read a log is `bounds` and
 * `get`, which a writer may not: `Log.read` takes a pull consumer, whose empty answers could be aimed at the API that
 * deletes streams. One role at most may both read and write a subject: NATS refuses a circle of imports.
 */
export interface Rights {
  readonly read?: readonly Resource[];
  readonly write?: readonly Resource[];
}

/** What each NATS user may do. After a change, `npm run generate` rewrites the chart's copy. */
export type Roles = ReadonlyMap<string, readonly Rights[]>;

/** The role that alone creates stores, and may read and write them all. */
export const storeOwner = 'control-plane';

/** What the rights name, by kind. */
export function layoutOf(rights: readonly Rights[], only?: keyof Rights): Layout & { readonly subjects: Subject[] } {
  const named = [
    ...new Set(rights.flatMap((each) => (only ? (each[only] ?? []) : [...(each.read ?? []), ...(each.write ?? [])]))),
  ];
  return {
    buckets: named.filter((each): each is BucketSpec => typeof each === 'object' && 'storage' in each),
    logs: named.filter((each): each is LogSpec => typeof each === 'object' && 'maxBytes' in each),
    blobStores: named.filter((each) => typeof each === 'string'),
    subjects: named.filter((each) => typeof each === 'function'),
  };
}
