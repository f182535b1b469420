import { escapeToken } from '../../platform/bus/encoding.ts';
import type { Rights } from '../../platform/bus/layout.ts';
import type { BucketSpec } from '../../platform/bus/types.ts';
import { auditLog, eventLog } from '../../security/audit/stores.ts';

/** Which pod polls each device. On disk, so that an epoch is never given twice. */
export const claimsBucket: BucketSpec = { name: 'claims', storage: 'file', local: true, bursty: true };
/** Each device's host status. */
export const hostsBucket: BucketSpec = { name: 'hosts', storage: 'memory' };
export const framesSubject = (device: string): string => `tagbridge.frames.${escapeToken(device)}`;
export const demandSubject = (device: string): string => `tagbridge.demand.${escapeToken(device)}`;

export const usesTags: Rights = {
  read: [claimsBucket, hostsBucket, framesSubject],
  write: [demandSubject, auditLog, eventLog],
};
