import { CallRequest, CallResponse, DataType, makeNodeId } from 'node-opcua';
import type { Operation } from '../../libs/core/driver-api/driver.ts';
import { Status } from '../../libs/core/values/status.ts';
import type { Outcome } from '../../libs/core/values/value.ts';
import type { AlarmCall } from '../../libs/core/wire/gen/tagbridge/v1/driver.ts';
import { conditionMethods } from '../../libs/hosts/opcua/condition-methods.ts';
import { parseAddress } from './address.ts';
import { toOutcome } from './codec.ts';
import { unknownNamespace } from './read-tags.ts';
import { sendOnce } from './send-once.ts';
import type { Session } from './session.ts';

/** Passes an operator's action on to the server that holds the alarm. */
export async function callCondition(session: Session, call: AlarmCall, operation: Operation): Promise<Outcome> {
  const { conditionId, eventId, verb, comment = '', durationMs } = call;
  const isTimed = verb === 'Shelve' && durationMs !== undefined;
  const method = conditionMethods.find(
    (each) => each.verb === verb && each.inputs.includes(DataType.Double) === isTimed,
  );
  if (method === undefined) return { status: Status.BadNotSupported, reason: `an alarm takes no ${verb}` };
  const address = parseAddress(conditionId);
  const [objectId] = await session.resolve([address], operation);
  if (objectId === undefined) return unknownNamespace(address);
  const values = isTimed ? [durationMs] : [Buffer.from(eventId, 'hex'), { text: comment }];
  const inputArguments = method.inputs.map((dataType, at) => ({ dataType, value: values[at] }));
  const request = new CallRequest({ methodsToCall: [{ objectId, methodId: makeNodeId(method.id), inputArguments }] });
  const answer = await sendOnce(session.channel, request, CallResponse, operation);
  return 'status' in answer ? answer : toOutcome(answer.result.statusCode.value);
}
