import { Argument, AttributeIds, DataType, makeNodeId, type VariantOptions } from 'node-opcua';
import type { VariableNode } from './plant-node.ts';

/** Whether the session's user has the right. */
export type MayWrite = (tag: VariableNode['tag']) => boolean;

export function methodAttribute(node: VariableNode, id: AttributeIds, mayWrite: MayWrite): VariantOptions | undefined {
  const { tag, device, index } = node;
  const executable = tag.access !== 'ViewOnly' && device.feed.sample(index).value !== false;
  if (id === AttributeIds.Executable) return { dataType: DataType.Boolean, value: executable };
  if (id !== AttributeIds.UserExecutable) return undefined;
  return { dataType: DataType.Boolean, value: executable && mayWrite(tag) };
}

/** The value of a method's InputArguments or OutputArguments; undefined for any other node. */
export function argumentsOf({ kind, tag }: VariableNode): Argument[] | undefined {
  const list = kind === 'InputArguments' ? tag.method?.inputs : tag.method?.outputs;
  return list?.map(({ dataType, ...argument }) => new Argument({ ...argument, dataType: makeNodeId(dataType) }));
}
