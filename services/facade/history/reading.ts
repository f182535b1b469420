// What the four kinds of history read have in common.

import { type HistoryReadRequest, type HistoryReadResult, type StatusCode, StatusCodes } from 'node-opcua';
import type { TagConfig } from '../../../libs/core/model/device.ts';
import { StatusError } from '../../../libs/core/values/status.ts';
import type { Span } from '../../../libs/data/history/query.ts';

export interface TagRead {
  readonly request: HistoryReadRequest;
  /** The node's place in the request. */
  readonly index: number;
  readonly path: string;
  readonly tag: TagConfig;
}

/** One node's share of a response. */
export interface Budget {
  readonly values: number;
  readonly bytes: number;
}

export interface Answer {
  readonly statusCode: StatusCode;
  readonly historyData: HistoryReadResult['historyData'];
  /** What a continuation point stands for. */
  readonly rest?: Reading | undefined;
}

/** The next page of one node's history. */
export interface Reading {
  next(budget: Budget): Promise<Answer>;
  /** The client does not want it. */
  release?(): void;
}

/** OPC UA's earliest time, which stands for none. */
const unspecifiedMs = Date.UTC(1601, 0, 1);

export function timeOf(date: Date | null): number | undefined {
  const timeMs = date?.getTime() ?? unspecifiedMs;
  return timeMs > unspecifiedMs ? timeMs : undefined;
}

/** With only a start the read goes forward from it, and with only an end, back from that. */
export function spanOfDetails({ startTime, endTime }: { startTime: Date | null; endTime: Date | null }): Span {
  const [startMs, endMs] = [timeOf(startTime), timeOf(endTime)];
  if (startMs !== undefined) return { startMs, endMs, backward: endMs !== undefined && endMs < startMs };
  if (endMs !== undefined) return { startMs: endMs, backward: true };
  throw refusal(StatusCodes.BadHistoryOperationInvalid);
}

/** How many values a client has asked for. With both times its number is the size of a page, and otherwise of all. */
export class Quota {
  readonly #page: number;
  readonly #left: number;

  constructor(page: number, left: number) {
    this.#page = page;
    this.#left = left;
  }

  static of(numValuesPerNode: number, { endMs }: Pick<Span, 'endMs'>): Quota {
    const asked = numValuesPerNode || Number.POSITIVE_INFINITY;
    return new Quota(asked, endMs === undefined ? asked : Number.POSITIVE_INFINITY);
  }

  limit({ values }: Budget): number {
    return Math.min(values, this.#page, this.#left);
  }

  /** Undefined once it is used up. */
  less(taken: number): Quota | undefined {
    return taken < this.#left ? new Quota(this.#page, this.#left - taken) : undefined;
  }
}

export function refusal(status: StatusCode): StatusError {
  return new StatusError(status.value, status.name);
}

export function statusOfPage(count: number, rest: Reading | undefined): StatusCode {
  return count === 0 && rest === undefined ? StatusCodes.GoodNoData : StatusCodes.Good;
}
