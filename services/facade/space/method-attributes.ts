import { Argument, AttributeIds, DataType, makeNodeId, type VariantOptions } from 'node-opcua';
import type { Principal } from '../../../libs/security/auth/principal.ts';
import { refuseWrite } from '../../../libs/security/auth/write-rights.ts';
import type { VariableNode } from './plant-node.ts';

export function methodAttribute(
  { tag, device, index }: VariableNode,
  id: AttributeIds,
  principal: () => Principal | undefined,
): VariantOptions | undefined {
  const executable = tag.access !== 'ViewOnly' && device.feed.sample(index).value !== false;
  if (id === AttributeIds.Executable) return { dataType: DataType.Boolean, value: executable };
  if (id !== AttributeIds.UserExecutable) return undefined;
  const user = principal();
  return { dataType: DataType.Boolean, value: executable && user !== undefined && !refuseWrite(user, tag.access) };
}

/** The value of a method's InputArguments or OutputArguments; undefined for any other node. */
export function argumentsOf({ kind, tag }: VariableNode): Argument[] | undefined {
  const list = kind === 'InputArguments' ? tag.method?.inputs : tag.method?.outputs;
  return list?.map(({ dataType, ...argument }) => new Argument({ ...argument, dataType: makeNodeId(dataType) }));
}
