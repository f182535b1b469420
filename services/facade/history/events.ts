// Reads of the alarm events that an object has reported.

import {
  type AddressSpace,
  type NodeId,
  ObjectIds,
  type ReadEventDetails,
  StatusCodes,
  validateContentFilter,
} from 'node-opcua';
import { HistoryEvent, HistoryEventFieldList } from 'node-opcua-types';
import { cursorOf, type EventQuery, type HistoryReader } from '../../../libs/data/history/query.ts';
import type { Generation } from '../../../libs/plant/generations/generation.ts';
import { toUaEvent } from '../alarms/event-fields.ts';
import { compileFilter } from '../alarms/event-filter.ts';
import { areaNodeId, namespaceNodeId } from '../space/node-ids.ts';
import { Quota, type Reading, refusal, spanOfDetails, statusOfPage } from './reading.ts';

type Scope = Pick<EventQuery, 'namespace' | 'area' | 'device'>;

/** A where clause may admit few events. After this many pages of the historian's, the client gets what there is. */
const pagesAtOnce = 20;
const eventsPerPage = 1000;
/** About what the fields of an event take in a response. */
const eventBytes = 500;

export interface EventRead {
  readonly reader: HistoryReader;
  readonly addressSpace: AddressSpace;
  /** This facade's share of it. */
  readonly generation: Generation;
  /** The Server, a namespace, an area or a device. */
  readonly nodeId: NodeId;
  readonly details: ReadEventDetails;
}

export function readEvents({ reader, addressSpace, generation, nodeId, details }: EventRead): Reading {
  const scope = scopeOf(generation, nodeId);
  const span = spanOfDetails(details);
  if (!details.filter.selectClauses?.length) throw refusal(StatusCodes.BadEventFilterInvalid);
  const validity = validateContentFilter(details.filter.whereClause);
  if (validity.isNotGood()) throw refusal(validity);
  const filter = compileFilter(addressSpace, details.filter);
  const served = new Set(generation.plant.devices.map(({ namespace }) => namespace));
  const indexes = new Map(
    generation.namespaces.flatMap(({ name, index }) => (served.has(name) ? [[name, index]] : [])),
  );

  const from = (start: string | undefined, quota: Quota): Reading => ({
    async next(budget) {
      const limit = Math.min(quota.limit(budget), Math.ceil(budget.bytes / eventBytes));
      const events: HistoryEventFieldList[] = [];
      let after = start;
      let hasMore = true;
      for (let pages = 0; hasMore && events.length < limit && pages < pagesAtOnce; pages++) {
        const page = await reader.events({ kind: 'events', ...span, ...scope, after, limit: eventsPerPage });
        hasMore = page.next !== undefined;
        for (const recorded of page.items) {
          const index = indexes.get(recorded.namespace);
          const event = index === undefined ? undefined : toUaEvent(recorded, index);
          const isWanted = event !== undefined && filter.admits(event);
          if (isWanted && events.length === limit) {
            hasMore = true;
            break;
          }
          if (isWanted) events.push(new HistoryEventFieldList({ eventFields: filter.select(event) }));
          after = cursorOf(recorded);
        }
      }
      const left = quota.less(events.length);
      const rest = hasMore && left !== undefined ? from(after, left) : undefined;
      const historyData = new HistoryEvent({});
      historyData.events = events;
      return { statusCode: statusOfPage(events.length, rest), historyData, rest };
    },
  });
  return from(undefined, Quota.of(details.numValuesPerNode, span));
}

function scopeOf({ namespaces }: Generation, { namespace: index, value }: NodeId): Scope {
  if (index === 0 && value === ObjectIds.Server) return {};
  const namespace = namespaces.find((known) => known.index === index)?.name;
  if (namespace === undefined || typeof value !== 'string') throw refusal(StatusCodes.BadHistoryOperationUnsupported);
  if (value === namespaceNodeId(index).value) return { namespace };
  const areaPrefix = String(areaNodeId(index, '').value);
  return value.startsWith(areaPrefix) ? { namespace, area: value.slice(areaPrefix.length) } : { device: value };
}
