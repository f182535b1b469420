import {
  CallMethodRequest,
  CallRequest,
  CallResponse,
  HistoryReadRequest,
  HistoryReadResponse,
  type NodeId,
  StatusCodes,
  Variant,
} from 'node-opcua';
import type { Operation } from '../../libs/core/driver-api/driver.ts';
import type { CallOutcome, UpstreamCall } from '../../libs/core/driver-api/upstream-call.ts';
import { Status } from '../../libs/core/values/status.ts';
import { decodeStructure, encodeStructure, isPortable } from '../../libs/hosts/opcua/structures.ts';
import { ServiceRefusal } from './channel.ts';
import { toOutcome } from './codec.ts';
import { callCondition } from './condition-call.ts';
import { type Tag, unknownNamespace } from './read-tags.ts';
import { sendOnce } from './send-once.ts';
import type { Session } from './session.ts';

export async function callUpstream(
  session: Session,
  { point }: Tag,
  { service, request }: UpstreamCall,
  operation: Operation,
): Promise<CallOutcome> {
  if (service === 'ConditionCall' && point.alarms) return callCondition(session, request, operation);
  const [nodeId, objectId] = await session.resolve([point.node, point.methodOf ?? point.node], operation);
  if (nodeId === undefined || objectId === undefined) return unknownNamespace(point.node);
  if (service === 'Call' && point.methodOf) return callMethod(session, objectId, nodeId, request, operation);
  if (service === 'HistoryRead' && !point.methodOf) return readHistory(session, nodeId, request, operation);
  return { status: Status.BadNotSupported, reason: `the tag takes no ${service}` };
}

async function callMethod(
  { channel }: Session,
  objectId: NodeId,
  methodId: NodeId,
  bytes: Buffer,
  operation: Operation,
): Promise<CallOutcome> {
  const { inputArguments } = decodeStructure(bytes, new CallMethodRequest({}));
  if (inputArguments?.every(isPortable) === false) {
    return { status: StatusCodes.BadInvalidArgument.value, reason: 'a NodeId or a structure cannot be passed on' };
  }
  const request = new CallRequest({ methodsToCall: [{ objectId, methodId, inputArguments }] });
  const answer = await sendOnce(channel, request, CallResponse, operation);
  if ('status' in answer) return answer;
  const { result } = answer;
  result.outputArguments = (result.outputArguments ?? []).map((output) =>
    isPortable(output) ? output : new Variant(null),
  );
  result.inputArgumentDiagnosticInfos = [];
  return { ...toOutcome(result.statusCode.value), response: encodeStructure(result) };
}

async function readHistory(
  { channel }: Session,
  nodeId: NodeId,
  bytes: Buffer,
  operation: Operation,
): Promise<CallOutcome> {
  const { requestHeader: _theirs, nodesToRead, ...details } = decodeStructure(bytes, new HistoryReadRequest({}));
  const request = new HistoryReadRequest({ ...details, nodesToRead: [{ ...nodesToRead?.[0], nodeId }] });
  try {
    operation.sending();
    const [result] = (await channel.send(request, HistoryReadResponse)).results ?? [];
    if (result === undefined) throw new Error("the server's reply does not cover the request");
    return { ...toOutcome(result.statusCode.value), response: encodeStructure(result) };
  } catch (error) {
    if (!(error instanceof ServiceRefusal)) throw error;
    return { status: error.status, reason: error.message };
  }
}
