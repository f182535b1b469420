import {
  CallMethodRequest,
  CallRequest,
  CallResponse,
  HistoryReadRequest,
  HistoryReadResponse,
  StatusCodes,
  Variant,
} from 'node-opcua';
import type { Operation } from '../../libs/core/driver-api/driver.ts';
import type { CallOutcome } from '../../libs/core/driver-api/upstream.ts';
import { Status } from '../../libs/core/values/status.ts';
import { decodeStructure, encodeStructure, isPortable } from '../../libs/hosts/opcua/structures.ts';
import { ServiceRefusal } from './channel.ts';
import { toOutcome } from './codec.ts';
import { type Tag, unknownNamespace } from './read-tags.ts';
import { sendOnce } from './send-once.ts';
import type { Session } from './session.ts';

export async function callMethod(
  session: Session,
  { point }: Tag,
  bytes: Buffer,
  operation: Operation,
): Promise<CallOutcome> {
  if (!point.methodOf) return { status: Status.BadNotSupported, reason: 'the tag is no method' };
  const [methodId, objectId] = await session.resolve([point.node, point.methodOf], operation);
  if (methodId === undefined || objectId === undefined) return unknownNamespace(point.node);
  const { inputArguments } = decodeStructure(bytes, new CallMethodRequest({}));
  if (inputArguments?.every(isPortable) === false) {
    return { status: StatusCodes.BadInvalidArgument.value, reason: 'a NodeId or a structure cannot be passed on' };
  }
  const request = new CallRequest({ methodsToCall: [{ objectId, methodId, inputArguments }] });
  const answer = await sendOnce(session.channel, request, CallResponse, operation);
  if ('status' in answer) return answer;
  const { result } = answer;
  result.outputArguments = (result.outputArguments ?? []).map((output) =>
    isPortable(output) ? output : new Variant(null),
  );
  result.inputArgumentDiagnosticInfos = [];
  return { ...toOutcome(result.statusCode.value), response: encodeStructure(result) };
}

export async function readHistory(
  session: Session,
  { point }: Tag,
  bytes: Buffer,
  operation: Operation,
): Promise<CallOutcome> {
  if (point.methodOf) return { status: Status.BadNotSupported, reason: 'a method has no history' };
  const [nodeId] = await session.resolve([point.node], operation);
  if (nodeId === undefined) return unknownNamespace(point.node);
  const { requestHeader: _theirs, nodesToRead, ...details } = decodeStructure(bytes, new HistoryReadRequest({}));
  const request = new HistoryReadRequest({ ...details, nodesToRead: [{ ...nodesToRead?.[0], nodeId }] });
  try {
    operation.sending();
    const [result] = (await session.channel.send(request, HistoryReadResponse)).results ?? [];
    if (result === undefined) throw new Error("the server's reply does not cover the request");
    return { ...toOutcome(result.statusCode.value), response: encodeStructure(result) };
  } catch (error) {
    if (!(error instanceof ServiceRefusal)) throw error;
    return { status: error.status, reason: error.message };
  }
}
