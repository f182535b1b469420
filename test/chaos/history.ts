// What a chaos run records, and all that the checker sees. Every time is by `now`.

/** The machine's monotonic clock in milliseconds, which all processes share. */
export const now = () => Number(process.hrtime.bigint()) / 1e6;

export interface Span {
  from: number;
  /** Infinity while it lasts. */
  to: number;
}

/** `starvedMs` of it were spent waiting for a core. The rest is the process's own doing, or a fault's. */
export type Stall = Span & { process: string; starvedMs: number };

export interface Fault extends Span {
  kind: string;
  target: string;
  /** The gateway did it by itself, so it is not counted and excuses nothing. */
  unplanned?: boolean;
  /** What a greedy client was told, or why the fault could not be made. */
  outcome?: string;
}

/** A sample of the historian. `at` is its time, less `offsetMs`, by which the clock that dated it was wrong. */
export interface Recorded {
  status: string;
  value: number | null;
  at: number;
  offsetMs: number;
  /** Set on a sink's message that says what the tag still holds. */
  restated?: boolean;
}

/** A message of the sink. */
export type Delivered = Recorded & { path: string; sequence: number; arrivedAt: number };

export interface History {
  plant: {
    devices: string[];
    clients: string[];
    /** By device, the pods that may poll it. */
    drivers: Record<string, string[]>;
    scanMs: number;
    timeoutMs: number;
  };
  /** The simulators' log: each value that a tag took, in order. `written` if a Modbus request brought it. */
  held: { path: string; value: number; at: number; written?: boolean }[];
  /** Each request that reached a simulator, in order. `value` is that of a write. */
  requests: { device: string; connection: number; at: number; value?: number }[];
  /**
   * Each value that a simulator gave on its newest connection, at the first reply that had it. If the next read was by
   * another generation's tag list, it is `replanned`, and listed again at the next reply that has it.
   */
  served: { path: string; value: number; at: number; replanned?: boolean }[];
  /** A client's write calls. A status is `NoAnswer` when the client's own connection failed. */
  writes: (Span & { client: string; path: string; values: number[]; statuses: string[] })[];
  /** The Good values that reads gave. */
  reads: (Span & { client: string; path: string; value: number })[];
  /** Each Good value of a subscription, from its arrival to that of the next sample or the end of the connection. */
  shown: (Span & { client: string; path: string; value: number; endedBy?: string })[];
  /** What the broker's subscriber got, in order. Absent when the plant has no sink. */
  delivered?: Delivered[];
  faults: Fault[];
  /** From the end of a spell of faults until all worked again, and history and the sink had caught up with that end. */
  recoveries: Span[];
  /** When a process did not run, by its own timer. The run's own process is `checker`. */
  stalls: Stall[];
  /** The generations that a control plane acknowledged. */
  published: { generation: number; mark: string; at: number }[];
  /** Services that ended unasked. */
  crashes: { process: string; output: string }[];
  /** When the last fault was over. */
  calmAt?: number;
  /** What the gateway has kept, read after the last recovery. */
  records?: {
    /** By path, in the order of `at`. */
    samples: Record<string, Recorded[]>;
    /** The values and generations that the audit log has. */
    audited: { writes: number[]; generations: number[] };
  };
  end?: {
    generations: { generation: number; mark?: string; state: string; live: boolean }[];
    /** By pod, the generation that it has applied. */
    running: Record<string, number | undefined>;
    leaders: number;
    /** The devices that are not running, with the right to write, on their usual pod. */
    unsettled?: string[];
    /** The devices of which history has nothing Good since the last fault. */
    unrecorded?: string[];
    /** By device, the connections open to it. */
    connections: Record<string, number>;
  };
}

export interface Violation {
  property: string;
  detail: string;
  at?: number;
}

/** A client has the name of the pod that it talks to. */
export function newHistory(plant: History['plant']): History {
  const lists = { held: [], requests: [], writes: [], reads: [], shown: [], faults: [], stalls: [] };
  return { plant, ...lists, served: [], recoveries: [], published: [], crashes: [] };
}

export const deviceOf = (path: string) => path.split('/')[0];

/** The part of a history from a time on, cheaply. It is what the test of a recovery needs. */
export function since(history: History, at: number): History {
  const tail = (list, key: string) => list.slice(list.findLastIndex((each) => each[key] <= at) + 1);
  const { held, shown, reads, writes } = history;
  const lists = { shown: tail(shown, 'from'), reads: tail(reads, 'to'), writes: tail(writes, 'from') };
  return { ...history, ...lists, held: tail(held, 'at'), calmAt: at };
}
