import { Argument, AttributeIds, DataType, type Variant } from 'node-opcua';
import type { MethodArgument, MethodSignature } from '../../../libs/core/model/device.ts';
import { isPortableType } from '../../../libs/hosts/opcua/structures.ts';
import type { Pace, Session } from '../session.ts';
import type { BuiltInType } from './data-types.ts';
import type { GraphNode } from './graph.ts';
import { readColumn } from './variables.ts';

export interface Method {
  readonly method: MethodSignature;
  readonly description: string | undefined;
}

/** Leaves out a method whose arguments cannot be read, or would mean something else on another server. */
export async function describeMethods(
  session: Session,
  nodes: readonly GraphNode[],
  builtIn: BuiltInType,
  pace: Pace,
): Promise<Map<GraphNode, Method>> {
  async function argumentsOf(property: Variant | undefined): Promise<MethodArgument[] | undefined> {
    if (property === undefined) return [];
    if (property.dataType !== DataType.ExtensionObject) return undefined;
    const list: MethodArgument[] = [];
    for (const argument of [property.value ?? []].flat()) {
      if (!(argument instanceof Argument)) return undefined;
      const dataType = await builtIn(argument.dataType);
      if (!isPortableType(dataType)) return undefined;
      const { name, description, valueRank } = argument;
      list.push({ name: name ?? '', description: description?.text ?? '', dataType, valueRank });
    }
    return list;
  }
  const readProperty = (name: string): ReturnType<typeof readColumn> => {
    const ids = nodes.map(({ properties }) => properties.get(name));
    return readColumn(session, ids, AttributeIds.Value, pace);
  };

  const ids = nodes.map(({ nodeId }) => nodeId);
  const descriptions = await readColumn(session, ids, AttributeIds.Description, pace);
  const [ins, outs] = [await readProperty('InputArguments'), await readProperty('OutputArguments')];
  const methods = new Map<GraphNode, Method>();
  for (const [at, node] of nodes.entries()) {
    const [inputs, outputs] = [await argumentsOf(ins[at]), await argumentsOf(outs[at])];
    const description = descriptions[at]?.value?.text || undefined;
    if (inputs && outputs) methods.set(node, { method: { inputs, outputs }, description });
  }
  return methods;
}
