// A request that a client makes of an upstream server through the gateway. It is addressed to a tag and travels with
// the device's writes: in their order, to the owning pod alone, at most once. The way between does not read it.
import type { Outcome } from '../values/value.ts';

/** One that `countsAsWrite` needs the rights to write its tag, and is audited. */
export const upstreamServices = {
  /** A CallMethodRequest, answered by a CallMethodResult. */
  Call: { countsAsWrite: true },
  /** A HistoryReadRequest of one node, answered by a HistoryReadResult. */
  HistoryRead: { countsAsWrite: false },
  /** An action on an alarm, as JSON. Its right is checked, and it is audited, where the operator asks for it. */
  ConditionCall: { countsAsWrite: false },
} as const;

export type UpstreamService = keyof typeof upstreamServices;

export interface UpstreamCall {
  readonly service: UpstreamService;
  /** Structures are in OPC UA's binary encoding. The driver puts in the NodeIds, from the tag. */
  readonly request: Buffer;
}

export interface CallOutcome extends Outcome {
  /** Present when the server answered, whatever the status. */
  readonly response?: Buffer | undefined;
}

/** True for a write, and for a service that this version does not know. */
export function countsAsWrite(call: UpstreamCall | undefined): boolean {
  return call === undefined || upstreamServices[call.service]?.countsAsWrite !== false;
}
