import {
  type AddressSpace,
  type CallMethodRequest,
  type CallMethodResultOptions,
  DataType,
  type ISessionContext,
  MethodIds,
  makeNodeId,
  type NodeId,
  ObjectTypeIds,
  type OPCUAServer,
  type ServerSession,
  StatusCodes,
  type Subscription,
  sameNodeId,
  VariantArrayType,
} from 'node-opcua';
import { type AlarmAction, actOnAlarms } from '../../../libs/data/alarms/actions.ts';
import type { AlarmEvent } from '../../../libs/data/alarms/event.ts';
import type { JoinedPlant } from '../../../libs/data/tag-access/join.ts';
import { conditionMethods } from '../../../libs/hosts/opcua/condition-methods.ts';
import { toUaStatus } from '../../../libs/hosts/opcua/variant.ts';
import type { Generation } from '../../../libs/plant/generations/generation.ts';
import type { Principal } from '../../../libs/security/auth/principal.ts';
import { AlarmBoard } from './alarm-board.ts';
import { alarmOf, notifiersOf, serverEvent, toUaEvent } from './event-fields.ts';
import { EventItems } from './event-items.ts';
import { Notifiers } from './notifiers.ts';

type Result = CallMethodResultOptions;
type PrincipalOf = (context: ISessionContext) => Principal | undefined;

const refreshInputs = new Map<unknown, readonly DataType[]>([
  [MethodIds.ConditionType_ConditionRefresh, [DataType.UInt32]],
  [MethodIds.ConditionType_ConditionRefresh2, [DataType.UInt32, DataType.UInt32]],
]);

/** The plant's alarms as the conditions of OPC UA Part 9. They are no nodes: clients know them by their events. */
export class Conditions {
  readonly #plant: JoinedPlant;
  readonly #principalOf: PrincipalOf;
  readonly #board: AlarmBoard;
  readonly #items: EventItems;
  readonly #notifiers: Notifiers;
  #indexes = new Map<string, number>();

  constructor(server: OPCUAServer, plant: JoinedPlant, principalOf: PrincipalOf) {
    const space = server.engine.addressSpace as AddressSpace;
    this.#plant = plant;
    this.#principalOf = principalOf;
    this.#items = new EventItems(space);
    this.#notifiers = new Notifiers(space);
    this.#board = new AlarmBoard(plant.bus, {
      event: (event) => this.#report(event),
      evaluating: (isEvaluating) => this.#reportEvaluator(isEvaluating),
    });
    server.on('create_session', (session: ServerSession) =>
      session.on('new_subscription', (subscription: Subscription) => this.#items.adopt(subscription)),
    );
  }

  async apply(generation: Generation): Promise<void> {
    this.#indexes = new Map(generation.namespaces.map(({ name, index }) => [name, index]));
    await this.#notifiers.apply(generation);
    await this.#board.apply(generation);
  }

  close(): void {
    this.#board.close();
  }

  /** Answers the methods of conditions, those on alarms as one batch, and leaves the rest to `others`. */
  async call(
    context: ISessionContext,
    requests: readonly CallMethodRequest[],
    others: (requests: CallMethodRequest[]) => Promise<Result[]>,
  ): Promise<Result[]> {
    const principal = this.#principalOf(context);
    const parsed = requests.map((request) => this.#parse(context, request));
    const actions = parsed.filter((entry) => entry !== undefined && 'verb' in entry);
    const outcomes = principal && actions.length > 0 ? await actOnAlarms(this.#plant, principal, actions) : [];
    const rest = requests.filter((_, at) => parsed[at] === undefined);
    const [acted, answered] = [outcomes.values(), (rest.length > 0 ? await others(rest) : []).values()];
    return parsed.map((entry): Result => {
      if (entry === undefined) return answered.next().value as Result;
      if (!('verb' in entry)) return entry;
      const outcome = acted.next().value;
      return { statusCode: outcome ? toUaStatus(outcome.status) : StatusCodes.BadUserAccessDenied };
    });
  }

  /** An action, a finished result, or undefined for a method that is not about conditions. */
  #parse(context: ISessionContext, request: CallMethodRequest): AlarmAction | Result | undefined {
    const { methodId, objectId } = request;
    const number = methodId.namespace === 0 ? methodId.value : undefined;
    const [first, second] = (request.inputArguments ?? []).map(({ value }) => value);
    const ofRefresh = refreshInputs.get(number);
    if (ofRefresh !== undefined) {
      if (!sameNodeId(objectId, makeNodeId(ObjectTypeIds.ConditionType)))
        return { statusCode: StatusCodes.BadMethodInvalid };
      return refuseArguments(request, ofRefresh) ?? this.#refresh(context, first, second);
    }
    const method = conditionMethods.find(({ id }) => id === number);
    const alarm = alarmOf(objectId);
    if (method === undefined) return alarm === undefined ? undefined : { statusCode: StatusCodes.BadMethodInvalid };
    if (alarm === undefined) return { statusCode: StatusCodes.BadNodeIdInvalid };
    if (this.#indexes.get(this.#board.namespaceOf(alarm) ?? '') !== objectId.namespace) {
      return { statusCode: StatusCodes.BadNodeIdUnknown };
    }
    const { verb, inputs } = method;
    const refusal = refuseArguments(request, inputs);
    if (refusal !== undefined || inputs.length < 2)
      return refusal ?? { verb, alarm, durationMs: inputs[0] && (first || 0) };
    return { verb, alarm, eventId: Buffer.from(first ?? []).toString('hex'), comment: second?.text ?? undefined };
  }

  #refresh(context: ISessionContext, subscriptionId: number, itemId: number | undefined): Result {
    const subscription = (context.session as ServerSession | undefined)?.getSubscription(subscriptionId);
    if (!subscription) return { statusCode: StatusCodes.BadSubscriptionIdInvalid };
    const items = this.#items
      .all()
      .filter(
        (each) =>
          each.subscription === subscription && (itemId ?? each.item.monitoredItemId) === each.item.monitoredItemId,
      );
    if (items.length === 0) {
      return { statusCode: itemId === undefined ? StatusCodes.BadNothingToDo : StatusCodes.BadMonitoredItemIdInvalid };
    }
    if (items.some(({ isRefreshing }) => isRefreshing)) return { statusCode: StatusCodes.BadRefreshInProgress };
    const start = serverEvent(ObjectTypeIds.RefreshStartEventType, 'The refresh starts');
    const end = serverEvent(ObjectTypeIds.RefreshEndEventType, 'The refresh has ended');
    const retained = this.#board.retained().sort((a, b) => a.time - b.time);
    for (const item of items) {
      const below = retained.filter((event) => this.#notifiersOf(event).some((id) => sameNodeId(id, item.notifier)));
      item.refresh(
        below.map((event) => toUaEvent(event, this.#indexOf(event))),
        start,
        end,
      );
    }
    return { statusCode: StatusCodes.Good };
  }

  #report(event: AlarmEvent): void {
    if (this.#items.isEmpty) return;
    const uaEvent = toUaEvent(event, this.#indexOf(event));
    for (const item of this.#items.on(this.#notifiersOf(event))) item.offer(uaEvent, 2 * this.#board.size);
  }

  /** The refresh that it asks for shows the conditions' quality as it now is. */
  #reportEvaluator(isEvaluating: boolean): void {
    const news = isEvaluating
      ? serverEvent(ObjectTypeIds.SystemEventType, 'Alarms are evaluated again')
      : serverEvent(ObjectTypeIds.SystemEventType, 'Alarms are not being evaluated', 900);
    const required = serverEvent(ObjectTypeIds.RefreshRequiredEventType, 'Refresh the conditions');
    for (const item of this.#items.all()) {
      item.offer(news, 2 * this.#board.size);
      item.force(required);
    }
  }

  #indexOf({ namespace }: AlarmEvent): number {
    return this.#indexes.get(namespace) ?? 0;
  }

  #notifiersOf(event: AlarmEvent): NodeId[] {
    return notifiersOf(event, this.#indexOf(event));
  }
}

function refuseArguments({ inputArguments }: CallMethodRequest, types: readonly DataType[]): Result | undefined {
  const given = inputArguments ?? [];
  if (given.length < types.length) return { statusCode: StatusCodes.BadArgumentsMissing };
  if (given.length > types.length) return { statusCode: StatusCodes.BadTooManyArguments };
  const inputArgumentResults = given.map(({ dataType, arrayType }, at) => {
    const isNoComment = dataType === DataType.Null && types[at] === DataType.LocalizedText;
    const fits = isNoComment || (dataType === types[at] && arrayType === VariantArrayType.Scalar);
    return fits ? StatusCodes.Good : StatusCodes.BadTypeMismatch;
  });
  if (inputArgumentResults.every((status) => status.isGood())) return undefined;
  return { statusCode: StatusCodes.BadInvalidArgument, inputArgumentResults };
}
