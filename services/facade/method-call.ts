import {
  type CallMethodRequest,
  CallMethodResult,
  type CallMethodResultOptions,
  DataType,
  StatusCodes,
  sameNodeId,
  type Variant,
} from 'node-opcua';
import { toJsonValue } from '../../libs/core/values/json-value.ts';
import { Status } from '../../libs/core/values/status.ts';
import type { TagAccess } from '../../libs/data/tag-access/types.ts';
import { decodeStructure, encodeStructure } from '../../libs/hosts/opcua/structures.ts';
import { fromVariant, tagTypeOf, toUaStatus } from '../../libs/hosts/opcua/variant.ts';
import type { Principal } from '../../libs/security/auth/principal.ts';
import { nodeIdOf, parentNode } from './space/plant-node.ts';
import type { PlantSpace } from './space/plant-space.ts';

/** Passes a call of a mirrored method on. The upstream server checks the arguments, and its result is the client's. */
export async function callMethod(
  space: PlantSpace,
  tags: Pick<TagAccess, 'call'>,
  principal: Principal | undefined,
  request: CallMethodRequest,
): Promise<CallMethodResultOptions> {
  if (principal === undefined) return { statusCode: StatusCodes.BadUserAccessDenied };
  const node = space.find(request.methodId);
  if (node?.kind !== 'method' || !sameNodeId(request.objectId, nodeIdOf(parentNode(node)))) {
    return { statusCode: StatusCodes.BadMethodInvalid };
  }
  const { status, response } = await tags.call(principal, `${node.device.name}/${node.name}`, {
    request: encodeStructure(request),
    audited: { arguments: (request.inputArguments ?? []).map(toAudited) },
  });
  if (response !== undefined) return decodeStructure(response, new CallMethodResult({}));
  return { statusCode: status === Status.BadNotWritable ? StatusCodes.BadNotExecutable : toUaStatus(status) };
}

function toAudited(variant: Variant): unknown {
  const value = fromVariant(variant);
  if (value !== undefined) return toJsonValue(value, tagTypeOf(variant.dataType));
  return `${DataType[variant.dataType]} ${String(variant.value)}`;
}
