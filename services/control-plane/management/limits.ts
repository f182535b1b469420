import { constants } from 'node:buffer';
import { z } from 'zod';
import { ManagementError } from '../../../libs/data/management/error.ts';
import type { Principal } from '../../../libs/security/auth/principal.ts';

const count = z.coerce.number().int().min(1);

/** A body is parsed as one string. */
const longestBodyMib = Math.floor(constants.MAX_STRING_LENGTH / 2 ** 20);

export const mostTags = 100_000;

export const managementLimits = z.object({
  managementMaxBodyMib: count.max(longestBodyMib).default(16).describe('The largest management request, in MiB.'),
  managementMaxPlantMib: count
    .max(longestBodyMib)
    .default(longestBodyMib)
    .describe('The same for callers with Design, Deployment or Admin, who send plants and backups.'),
  managementMaxBatch: count.max(mostTags).default(mostTags).describe('The most tags in one read, write or watch.'),
  managementMaxCalls: count
    .default(256)
    .describe('The most requests and streams that one user or key may have open at once.'),
});

export type ManagementLimits = z.infer<typeof managementLimits>;

/** Before the payload's schema is checked, which takes time for each item. */
export function checkBatch(payload: unknown, { managementMaxBatch }: ManagementLimits): void {
  const { paths, writes } = Object(payload);
  if (![paths, writes].some((list) => Array.isArray(list) && list.length > managementMaxBatch)) return;
  throw new ManagementError('TOO_LARGE', `a call takes ${managementMaxBatch} tags at most (managementMaxBatch)`);
}

/** Counts by caller, so that a runaway script locks nobody else out. Admitting gives the function that ends the call. */
export function countCalls({ managementMaxCalls }: ManagementLimits): (principal: Principal) => () => void {
  const open = new Map<string, number>();
  return ({ kind, name }) => {
    const key = `${kind}:${name}`;
    const calls = open.get(key) ?? 0;
    if (calls >= managementMaxCalls) {
      throw new ManagementError('TOO_MANY', `${name} has ${calls} calls open already (managementMaxCalls)`);
    }
    open.set(key, calls + 1);
    return () => {
      const left = (open.get(key) ?? 1) - 1;
      if (left === 0) open.delete(key);
      else open.set(key, left);
    };
  };
}
