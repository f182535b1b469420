// Follows the server's conditions.

import {
  AttributeIds,
  CallRequest,
  CallResponse,
  DataType,
  EventNotificationList,
  type ExtensionObject,
  MethodIds,
  MonitoringMode,
  makeNodeId,
  ObjectIds,
  ObjectTypeIds,
} from 'node-opcua';
import { conditionKey, type UpstreamAlarms } from '../../libs/core/driver-api/upstream.ts';
import { isBad, Status, statusName } from '../../libs/core/values/status.ts';
import type { UpstreamEvent } from '../../libs/core/wire/gen/tagbridge/v1/driver.ts';
import { type ConditionEvent, conditionFilter, readConditionEvent } from '../../libs/hosts/opcua/condition-events.ts';
import { ServiceRefusal } from './channel.ts';
import { toAddress } from './node-ids.ts';
import type { Publisher, UpstreamSubscription } from './publisher.ts';
import { type Pace, type Session, unwatched } from './session.ts';

const publishingMs = 250;
const recentEvents = 200;
/** As JSON, in which the list is a tag's value too, and must fit a frame. */
const mostBytes = 500_000;
const longestText = 500;
/** How long a server that took a ConditionRefresh has to end it. */
const refreshMs = 10_000;

export class AlarmWatch {
  alarms: UpstreamAlarms = { status: Status.BadWaitingForInitialData, reason: "the server's alarms have not come yet" };
  readonly #session: Session;
  readonly #changed: () => void;
  /** The latest event of each condition that is not at rest. */
  readonly #standing = new Map<string, UpstreamEvent>();
  #recent: UpstreamEvent[] = [];
  /** During a refresh: the conditions that it has not repeated yet. */
  #unseen: Set<string> | undefined;
  #complete = false;
  /** Runs while a refresh is awaited. Until the first has ended, nothing is delivered. */
  #patience: NodeJS.Timeout | undefined;
  /** Set while a refresh waits its turn, because the server lost events of the last. */
  #again: NodeJS.Timeout | undefined;
  #subscription: UpstreamSubscription | undefined;

  constructor(session: Session, changed: () => void) {
    this.#session = session;
    this.#changed = changed;
  }

  async start(publisher: Publisher, pace: Pace): Promise<void> {
    const item = {
      itemToMonitor: { nodeId: makeNodeId(ObjectIds.Server), attributeId: AttributeIds.EventNotifier },
      monitoringMode: MonitoringMode.Reporting,
      requestedParameters: { clientHandle: 1, queueSize: 100_000, discardOldest: true, filter: conditionFilter() },
    };
    let status: number;
    try {
      this.#subscription = await publisher.subscribe(publishingMs, (data) => this.#receive(data), pace);
      status = (await this.#subscription.monitor([item], pace))[0]?.statusCode.value ?? Status.BadInternalError;
    } catch (error) {
      if (!(error instanceof ServiceRefusal)) throw error;
      status = error.status;
    }
    if (isBad(status))
      this.#set({ status: Status.BadConfigurationError, reason: `the server offers no events: ${statusName(status)}` });
    else await this.#refresh(pace);
  }

  async #refresh(pace: Pace): Promise<void> {
    this.#complete = false;
    if (this.#patience !== undefined) return;
    this.#patience = setTimeout(() => this.#endRefresh(false), refreshMs).unref();
    const call = {
      objectId: makeNodeId(ObjectTypeIds.ConditionType),
      methodId: makeNodeId(MethodIds.ConditionType_ConditionRefresh),
      inputArguments: [{ dataType: DataType.UInt32, value: this.#subscription?.id }],
    };
    try {
      pace.sending();
      const { results } = await this.#session.channel.send(new CallRequest({ methodsToCall: [call] }), CallResponse);
      if (results?.[0]?.statusCode.isBad() !== false) this.#endRefresh(false);
    } catch (error) {
      if (!(error instanceof ServiceRefusal)) throw error;
      this.#endRefresh(false);
    }
  }

  #endRefresh(complete: boolean): void {
    clearTimeout(this.#patience);
    this.#patience = undefined;
    this.#complete = complete && this.#unseen !== undefined;
    const gone = (this.#complete && this.#unseen) || new Set();
    for (const key of gone) this.#standing.delete(key as string);
    this.#recent = this.#recent.filter((event) => !gone.has(conditionKey(event)));
    this.#unseen = undefined;
    this.#publish();
  }

  #receive(data: ExtensionObject): void {
    let changed = false;
    for (const { eventFields } of data instanceof EventNotificationList ? (data.events ?? []) : []) {
      const event = readConditionEvent(eventFields ?? []);
      if (event === 'RefreshStart') {
        this.#unseen = new Set([...this.#standing].flatMap(([key, { retain }]) => (retain ? [key] : [])));
      } else if (event === 'RefreshEnd') this.#endRefresh(true);
      else if (event === 'Lost') this.#recover();
      else if (event !== undefined) changed = this.#take(this.#convert(event)) || changed;
    }
    if (changed && (this.#patience === undefined || !isBad(this.alarms.status))) this.#publish();
  }

  /** What was lost may have been part of a refresh, which then shows no alarm to be gone. */
  #recover(): void {
    this.#unseen = undefined;
    this.#complete = false;
    if (this.#session.channel.ended.aborted || this.#again !== undefined) return;
    if (this.#patience === undefined) {
      this.#refresh(unwatched).catch((error: unknown) => this.#session.channel.end(error));
      return;
    }
    // Not at once: a server whose queue cannot hold a refresh would be asked without a pause.
    this.#again = setTimeout(() => {
      this.#again = undefined;
      this.#recover();
    }, refreshMs).unref();
  }

  #convert({ conditionId, branchId, eventId, sourceName, conditionName, ...state }: ConditionEvent): UpstreamEvent {
    const { namespaces } = this.#session;
    const name = [sourceName, conditionName].filter((part) => part !== '').join('/');
    return {
      ...state,
      conditionId: toAddress(conditionId, namespaces),
      branch: branchId && toAddress(branchId, namespaces),
      eventId: eventId.toString('hex'),
      name: name.replace(/\p{Cc}/gu, ' ').slice(0, longestText),
      message: state.message.slice(0, longestText),
      comment: state.comment?.slice(0, longestText),
      user: state.user?.slice(0, longestText),
    };
  }

  /** False for an event that a refresh merely repeats. */
  #take(event: UpstreamEvent): boolean {
    const key = conditionKey(event);
    const last = this.#standing.get(key);
    this.#unseen?.delete(key);
    if (last?.eventId === event.eventId && last.quality === event.quality) return false;
    if (event.retain || !event.enabled || event.shelving !== 'Unshelved') this.#standing.set(key, event);
    else this.#standing.delete(key);
    if (this.#recent.push(event) > recentEvents) this.#recent.shift();
    return true;
  }

  /** What does not fit is left out, the least severe first. */
  #publish(): void {
    const recent = new Set(this.#recent);
    const older = [...this.#standing.values()]
      .filter((event) => !recent.has(event))
      .sort((a, b) => b.severity - a.severity);
    let room = mostBytes - Buffer.byteLength(JSON.stringify(this.#recent));
    const fitting = older.filter((event) => {
      room -= Buffer.byteLength(JSON.stringify(event));
      return room > 0;
    });
    const complete = this.#complete && fitting.length === older.length;
    this.#set({ status: Status.Good, events: [...fitting, ...this.#recent], complete });
  }

  #set(alarms: UpstreamAlarms): void {
    this.alarms = alarms;
    if (!this.#session.channel.ended.aborted) this.#changed();
  }
}
