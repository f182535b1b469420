import { constants } from 'node:buffer';
import { z } from 'zod';
import { Budget } from '../../../libs/core/helpers/budget.ts';
import { callLimits, pathTooLong } from '../../../libs/core/model/call-limits.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import type { Principal } from '../../../libs/security/auth/principal.ts';
import { mayRun } from './authorize.ts';
import { hasMoreValues } from './json-size.ts';

const count = z.coerce.number().int().min(1);

/** A body is parsed as one string. */
const longestBodyMib = Math.floor(constants.MAX_STRING_LENGTH / 2 ** 20);

export const mostTags = 100_000;

/** Room for the largest batch of writes, with the most elements. Plants, imports and backups come as text. */
const mostValues = 2_000_000;

/** The keys of a payload that name something or search for it, and so may come back in answers and logs. */
const nameKeys = ['root', 'device', 'group', 'area', 'user', 'action', 'keyword'];

export const managementLimits = z.object({
  managementMaxBodyMib: count.max(longestBodyMib).default(16).describe('The largest management request, in MiB.'),
  managementMaxPlantMib: count
    .max(longestBodyMib)
    .default(longestBodyMib)
    .describe('The same for callers with Design, Deployment or Admin, who send plants and backups.'),
  managementMaxBatch: count.max(mostTags).default(mostTags).describe('The most tags in one read, write or watch.'),
  managementMaxWatchMib: count.default(64).describe('The memory, in MiB, for the samples that wait for one watch.'),
  managementMaxQueueMib: count.default(256).describe('The same for all watches together.'),
  managementMaxCalls: count
    .default(256)
    .describe('The most requests and streams that one user or key may have open at once.'),
});

export type ManagementLimits = z.infer<typeof managementLimits>;

export function createWatchBudget({ managementMaxWatchMib, managementMaxQueueMib }: ManagementLimits): Budget {
  return new Budget(managementMaxWatchMib * 2 ** 20, managementMaxQueueMib * 2 ** 20);
}

export function bodyLimit(
  principal: Principal,
  limits: ManagementLimits,
): { bytes: number; tooLarge(): ManagementError } {
  const senders = ['Design', 'Deployment', 'Admin'] as const;
  const sendsPlants = senders.some((role) => mayRun(principal, { role, bySite: true }));
  const setting = sendsPlants ? 'managementMaxPlantMib' : 'managementMaxBodyMib';
  return {
    bytes: limits[setting] * 2 ** 20,
    tooLarge: () => new ManagementError('TOO_LARGE', `the request is larger than ${limits[setting]} MiB (${setting})`),
  };
}

/** Before the payload's schema is checked, which takes time for each item. */
export function checkBatch(payload: unknown, { managementMaxBatch }: ManagementLimits): void {
  const keys: Record<string, unknown> = Object(payload);
  const [paths = [], writes = []] = [keys.paths, keys.writes].map((list): unknown[] =>
    Array.isArray(list) ? list : [],
  );
  if (Math.max(paths.length, writes.length) > managementMaxBatch) {
    refuse(`a call takes ${managementMaxBatch} tags at most (managementMaxBatch)`);
  }
  if (isLong(keys.path) || paths.some(isLong) || writes.some((write) => isLong(Object(write).path)))
    refuse(pathTooLong);
  const long = nameKeys.find((key) => isLong(keys[key]));
  if (long !== undefined) refuse(`"${long}" has ${callLimits.pathLength} characters at most`);
  const values = writes.map((write): unknown => Object(write).value).filter(Array.isArray);
  if (values.reduce((sum, { length }) => sum + length, 0) > callLimits.elements) {
    refuse(`a call takes ${callLimits.elements} array elements at most`);
  }
}

/** Before the body is parsed, which cannot be interrupted. */
export function checkValueCount(body: Buffer): void {
  if (hasMoreValues(body, mostValues)) refuse(`a request takes ${mostValues} JSON values at most: send it in parts`);
}

function isLong(name: unknown): boolean {
  return typeof name === 'string' && name.length > callLimits.pathLength;
}

function refuse(message: string): never {
  throw new ManagementError('TOO_LARGE', message);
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
