/** A key-value bucket of JSON records. */
export interface BucketSpec {
  readonly name: string;
  /** Memory is for records that need not outlive NATS, though they may. No write to it waits for a disk. */
  readonly storage: 'file' | 'memory';
  /** A record vanishes this long after its last write. */
  readonly ttlMs?: number;
  /** Its records name running processes, so they mean nothing in another NATS, and are left out of a backup. */
  readonly local?: boolean;
  /** Keys that a new installation fills by itself, and that a restore therefore replaces. */
  readonly selfMade?: readonly string[];
  /** Written in bursts, so on a slow disk a call waits behind many syncs. To give up and ask again would only add more. */
  readonly bursty?: boolean;
  /** The blob store that holds what each record's `blob` names. */
  readonly blobs?: string;
}

/** An append-only log of JSON records. */
export interface LogSpec {
  readonly name: string;
  /** Counted in the gateway's running time. */
  readonly maxAgeMs: number;
  /** On a large disk. The control plane scales it to the disk that there is. */
  readonly maxBytes: number;
  /** Its entries are on their way to another store, and are left out of a backup. */
  readonly transit?: boolean;
}

/** All the stores of a plant. */
export interface Layout {
  readonly buckets: readonly BucketSpec[];
  readonly logs: readonly LogSpec[];
  readonly blobStores: readonly string[];
}

export interface ProvisionOptions {
  /** For a lone server: leases touch no file, and have to be made again when it restarts. */
  readonly leasesInMemory?: boolean;
  /** Without it, a new log has its `maxBytes`, and one that exists keeps its size. */
  limitsOf?(spec: LogSpec, held: { readonly bytes: number; readonly maxBytes: number } | undefined): LogLimits;
}

export interface LogLimits {
  readonly maxBytes: number;
  /** A paused log refuses every append, and keeps what it holds. */
  readonly isPaused: boolean;
}

export interface StreamUsage {
  readonly bytes: number;
  /** The last sequence or revision given out. */
  readonly last: number;
}

export interface Entry<T> {
  readonly key: string;
  readonly value: T;
  /** Rises with every write to the bucket. */
  readonly revision: number;
  /** When NATS stored it, in Unix milliseconds. */
  readonly storedAt: number;
}

export interface BucketWatch<T> {
  /** The bucket as last seen. It stays readable while NATS is away and catches up afterwards. */
  readonly entries: ReadonlyMap<string, Entry<T>>;
  /** Resolves when the first full listing is in. */
  readonly loaded: Promise<void>;
  close(): void;
}

/** Keys may be any string. Calls reject when NATS does not answer; nothing is kept for later. */
export interface Bucket<T extends object> {
  get(key: string): Promise<Entry<T> | undefined>;
  list(): Promise<Entry<T>[]>;
  /** Resolves to the new revision once the record is stored. */
  put(key: string, value: T): Promise<number>;
  /** Compare-and-set: stores only if the key's revision is `expected` (0: the key is absent). Undefined if not. */
  swap(key: string, value: T, expected: number): Promise<number | undefined>;
  /** With `expected`, a compare-and-delete. False if the revision was another. */
  delete(key: string, expected?: number): Promise<boolean>;
  /** Calls back for each record that there is, then for each change; with undefined for a deletion. */
  watch(onChange?: (key: string, entry: Entry<T> | undefined) => void): BucketWatch<T>;
}

/** Named byte strings of any size. */
export interface BlobStore {
  get(name: string): Promise<Buffer | undefined>;
  has(name: string): Promise<boolean>;
  put(name: string, bytes: Uint8Array): Promise<void>;
  delete(name: string): Promise<void>;
  names(): Promise<string[]>;
}

export interface LogEntry<T> {
  readonly sequence: number;
  readonly value: T;
}

export interface Log<T extends object> {
  /** Resolves once the record is on disk. A repeat with the same `id` within two minutes is stored once. */
  append(value: T, id?: string): Promise<number>;
  /** The first and last sequence held; `last < first` when the log is empty. A log made anew has a new `created`. */
  bounds(): Promise<{ first: number; last: number; created: string }>;
  /** Undefined for an entry that the log no longer holds. It throws for one that it cannot decode. */
  get(sequence: number): Promise<T | undefined>;
  /** Oldest first, from a sequence up to the end as it is now. Leave the loop to stop early. */
  read(from?: { readonly sequence?: number }): AsyncIterable<LogEntry<T>>;
  /** Deletes the entries before this one. Only the control plane may. */
  dropBefore(sequence: number): Promise<void>;
}

/**
 * The plant's NATS. Every stored record is stamped with a format version, and one of a newer format is refused.
 * Buckets, blob stores and logs are made by `provision`, which needs the control plane's credentials.
 */
export interface Bus {
  readonly connected: boolean;
  /** The largest message that NATS takes, in bytes. */
  readonly maxPayload: number;
  /** Returns the function that ends the listening. */
  onConnectionChange(listener: (connected: boolean) => void): () => void;
  /** Fire and forget. Dropped while disconnected, never delivered late. */
  publish(subject: string, payload: Uint8Array): void;
  /** Returns the function that ends the subscription. */
  subscribe(subject: string, receive: (payload: Uint8Array) => void): () => void;
  /** Resolves when NATS has seen all that was published or subscribed before. */
  flush(): Promise<void>;
  bucket<T extends object>(spec: BucketSpec): Bucket<T>;
  blobs(name: string): BlobStore;
  log<T extends object>(spec: LogSpec): Log<T>;
  /** Creates whatever of the layout does not exist, and updates the limits of the logs that do. Safe to repeat. */
  provision(layout: Layout, options?: ProvisionOptions): Promise<void>;
  /** By the name of each stream. It needs the control plane's credentials. */
  usage(): Promise<Map<string, StreamUsage>>;
  /** Deletes the records past their `ttlMs` that NATS keeps because its clock was set back. For the control plane. */
  expireStuck(spec: BucketSpec): Promise<void>;
  close(): Promise<void>;
}
