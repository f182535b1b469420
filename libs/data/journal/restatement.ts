import { decodeRecord, encodeRecord } from '../../platform/bus/encoding.ts';
import type { Bus } from '../../platform/bus/types.ts';
import { restatementRequests } from './stores.ts';

interface RestatementRequest {
  /** Absent for all. */
  readonly devices?: readonly string[] | undefined;
}

/** A longer list might not fit a message, and asks for all. */
const mostNamed = 2000;

/**
 * Has the pods journal what the devices' tags hold, within a few seconds. The request is lost while NATS is away, but
 * pods restate by themselves once they have it back.
 */
export function requestRestatement(bus: Bus, devices?: readonly string[]): void {
  const request: RestatementRequest = devices && devices.length <= mostNamed ? { devices } : {};
  bus.publish(restatementRequests(), encodeRecord(request));
}

/** Returns the function that ends the listening. */
export function onRestatementRequest(bus: Bus, heed: (isAsked: (device: string) => boolean) => void): () => void {
  return bus.subscribe(restatementRequests(), (payload) => {
    const { devices } = decodeRecord<RestatementRequest>(payload);
    const named = devices && new Set(devices);
    heed((device) => named?.has(device) ?? true);
  });
}
