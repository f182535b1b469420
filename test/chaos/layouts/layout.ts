import type { SlowSyncs } from '../../support/slow-syncs.ts';
import type { SmallDisk } from '../../support/small-disk.ts';
import type { WrongClock } from '../../support/wrong-clock.ts';
import type { History } from '../history.ts';
import type { Card } from '../schedule.ts';

/** A service or a NATS server. */
export interface Pod {
  /** Set while it is up. */
  ports: { http?: number; data?: number } | undefined;
  pid: number | undefined;
  /** Gives the function that has it start again. */
  end(signal: NodeJS.Signals): () => unknown;
}

/** A running gateway. All of it ends with this process. */
export interface Deployment {
  apiKey: string;
  pods: Record<string, Pod>;
  /** By target. `mend` is what an operator's platform does once a full disk has room again. */
  disks: Record<string, { disk: SmallDisk; syncs: SlowSyncs; mend?(): Promise<unknown> }>;
  clocks: Record<string, WrongClock>;
  cutOff?(end: string): () => void;
  stop(): Promise<unknown>;
}

export interface DeployOptions {
  history: History;
  /** For logs. */
  folder: string;
  /** What each service loads first. */
  imports: string[];
  /** The first generation, for a gateway that needs one to start. */
  plant: string;
  /** Another checkout, from which half of the pods run. */
  beside: string;
}

export interface Layout {
  /** By name, each group's driver pods and devices. */
  groups: Record<string, { drivers: string[]; devices: string[] }>;
  /** The pods that have a client each. */
  clients: string[];
  deck: Card[];
  deploy(options: DeployOptions): Promise<Deployment>;
}

export const diskMegabytes = 256;

/** Small enough that a fault of some seconds meets a commit, a budget, and the end of a rollout. */
export const settings = {
  TAGBRIDGE_HISTORY_FLUSH_MS: '2000',
  TAGBRIDGE_OPCUA_MAX_SESSION_QUEUE_MIB: '4',
  TAGBRIDGE_APPLY_TIMEOUT_MS: '20000',
  TAGBRIDGE_VERIFY_TIMEOUT_MS: '5000',
};
