export type { TagValue } from '../../core/values/value.ts';
export type { WriteBatchAndWaitResponse as WaitResult, WriteResult } from '../../core/wire/gen/scada/scada.ts';
export type { CallStats } from './call-stats.ts';
export type { CallOptions, TlsOptions } from './channel.ts';
export { connect, type ScadaClient, type WaitOptions } from './client.ts';
export { ScadaError, type ScadaErrorCode } from './error.ts';
export type { ClientOptions } from './session.ts';
export type { SubscribeOptions } from './subscription.ts';
export type { Reading, TagAssignment, ValueOf, ValueType } from './values.ts';
