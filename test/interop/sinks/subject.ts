// What a sink type gives the conformance suite. Each file of subjects/ exports one as `subject`.
import type { FaultProxy } from '../../support/fault-proxy.ts';

/** One change, as a reader of the target got it. */
export interface Received {
  readonly path: string;
  /** The suite's tags are integers. Null when the status is Bad. */
  readonly value: number | null;
  /** By name: `Good`, `BadNoCommunication`. */
  readonly status: string;
  readonly timeMs: number;
  /** Undefined where the protocol has none, as in a Sparkplug birth or death. */
  readonly sequence: number | undefined;
  /** Set for what is no change of the device: a restatement, a birth, a death or the mark of a gap. */
  readonly isNotice?: boolean;
}

export interface Target {
  /** Between the sink and the target, and not between the reader and the target. */
  readonly proxy: FaultProxy;
  /** The gateway's environment: the right password, and a wrong one. Names are this subject's own. */
  readonly env: Readonly<Record<string, string>>;
  /**
   * The keys of a sink of this name, but for `tags` and `timeout`, and the databases that it needs. Sinks of two names
   * do not clash. It goes through the proxy, or to `port` on 127.0.0.1, and logs in with a password.
   */
  keys(
    name: string,
    changed?: { readonly port?: number; readonly wrongLogin?: boolean },
  ): { readonly sink: object; readonly databases?: object };
  /** All that the sink named as the subject has delivered, in the target's order, with its repeats. */
  received(): Promise<readonly Received[]>;
  /** The ids of its alarm events, likewise. */
  alarms(): Promise<readonly string[]>;
  /** Stops the server and starts it again. The reader is back before the sink is, or catches up. */
  restart(): Promise<void>;
  /** Makes it take nothing more, as nearly like a full disk or quota as this server can, and resolves to the undoing. */
  fill(): Promise<() => Promise<void>>;
  close(): Promise<void>;
}

export interface Subject {
  /** Also the sink's name. */
  readonly name: string;
  /** Set if the target must hold no change twice. */
  readonly exactlyOnce?: boolean;
  /** `plant` is the plant's name. */
  start(plant: string): Promise<Target>;
}
