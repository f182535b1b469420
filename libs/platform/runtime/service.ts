import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Logger } from 'pino';
import type { Registry } from 'prom-client';
import type { z } from 'zod';
import type { ProtocolRegistry } from '../../core/driver-api/definition.ts';
import type { ServiceTls } from '../tls/service-tls.ts';
import type { CommonSettings } from './common-settings.ts';
import type { OperationSummary } from './operations.ts';

export type HttpHandler = (request: IncomingMessage, response: ServerResponse, url: URL) => void | Promise<void>;

export interface ClientCounts {
  readonly sessions: number;
  readonly subscriptions: number;
}

export interface Activity extends Partial<ClientCounts> {
  readonly operations: Readonly<Record<string, OperationSummary>>;
}

/** What the runtime gives a service. */
export interface ServiceContext<Settings = unknown> {
  readonly service: string;
  /** Unique among the plant's live processes. */
  readonly instance: string;
  readonly settings: CommonSettings & Settings;
  /** Tells a setting that was given from its default, even where the two are equal. */
  isSet(key: string): boolean;
  readonly protocols: ProtocolRegistry;
  readonly log: Logger;
  readonly metrics: Registry;
  readonly tls: ServiceTls;
  /** Aborts when shutdown begins. */
  readonly signal: AbortSignal;
  /** `host:port` by kind, as other processes reach this one. The runtime sets `http`; services add `grpc` or `opcua`. */
  readonly endpoints: Record<string, string>;
  route(method: 'GET' | 'POST', path: string, handler: HttpHandler): void;
  /** The service is ready once `start` has returned and while every check gives undefined instead of a reason. */
  addReadiness(name: string, check: () => string | undefined): void;
  /**
   * For something that has stopped or soon will, while values still flow. While the check gives a reason, the service
   * is Degraded and stays ready. The check is called often, so it only reads memory. `name` becomes a metric's label.
   */
  addWarning(name: string, check: () => string | undefined): void;
  /** Each as `name: reason`. */
  warnings(): string[];
  /** Adds a section to `/api/status`. */
  addStatus(name: string, report: () => unknown): void;
  /** Counts one client-facing operation towards `/api/status`, the metrics and the service's health. */
  recordOperation(name: string, succeeded: boolean, durationMs: number): void;
  /** For a service whose clients hold sessions: how `activity` counts them. */
  countClients(count: () => ClientCounts): void;
  activity(): Activity;
  /** Degraded while there is a warning, or when under half of more than 100 recent operations succeeded. */
  health(): 'Healthy' | 'Degraded' | 'Unhealthy';
  /** Steps run at shutdown, the last added first. */
  onStop(name: string, step: () => void | Promise<void>): void;
}

export interface ServiceDefinition<Settings = unknown> {
  readonly name: string;
  readonly summary: string;
  /** Its settings besides the common ones. The key `grpcPort` is the flag `--grpc-port` and `TAGBRIDGE_GRPC_PORT`. */
  readonly settings: z.ZodObject & z.ZodType<Settings>;
  start(context: ServiceContext<Settings>): Promise<void>;
}
