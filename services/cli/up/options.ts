import type { Level } from './journal.ts';

export interface UpOptions {
  readonly data: string;
  readonly bind: string;
  /** 0 picks a free port, here and for HTTP. */
  readonly opcuaPort: number;
  readonly httpPort: number;
  /** The port that the demo's broker tries first. */
  readonly mqttPort?: number | undefined;
  readonly logLevel: Level;
  readonly tls?: boolean | undefined;
  readonly mutualTls?: boolean | undefined;
  readonly tlsCert?: string | undefined;
  readonly tlsKey?: string | undefined;
  readonly tlsCa?: string | undefined;
  readonly tlsName?: readonly string[] | undefined;
  /** Makes it a centre. */
  readonly centre?: CentreOptions | undefined;
}

export interface CentreOptions {
  /** 0 picks a free port once, and keeps it. */
  readonly sitePort: number;
  /** What sites dial, as HOST:PORT. */
  readonly siteAddress?: string | undefined;
  /** Runs three simulated sites too. */
  readonly demo?: boolean | undefined;
}
