/** A row of `tagbridge sinks`. */
export interface SinkRow {
  readonly sink: string;
  readonly type: string;
  readonly endpoint: string;
  readonly enabled: boolean;
  readonly connected: boolean;
  /** The changes and alarm events that wait. */
  readonly backlog: number;
  /** When the oldest of those was received, in ISO 8601. */
  readonly oldestAt: string | null;
  /** The changes and events that the target has taken since the sink was added. */
  readonly sent: number;
  /** Those that it will never get: refused, or past the backlog's bounds. */
  readonly dropped: number;
  /** What is wrong now, or else empty. */
  readonly detail: string;
  /** Kept after recovery. */
  readonly lastError: { readonly time: string; readonly message: string } | null;
}

/** What a test of a sink's connection found. */
export interface SinkTest {
  readonly ok: boolean;
  readonly detail: string;
}
