import { AttributeIds, DataType, type NodeId, VariantArrayType } from 'node-opcua';
import { fromJsonValue } from '../../../libs/core/values/json-value.ts';
import { failAs, isGood, statusName } from '../../../libs/core/values/status.ts';
import { type Shape, type TagType, tagTypes } from '../../../libs/core/values/value.ts';
import { tagTypeOf, toVariant } from '../../../libs/hosts/opcua/variant.ts';
import { UsageError } from '../errors.ts';
import { printJson, printLine } from '../output.ts';
import { parseNode, parseRange } from './nodes.ts';
import { type Ua, type UaOptions, withSession } from './session.ts';

interface WriteOptions extends UaOptions {
  readonly node: string[];
  readonly value?: string;
  readonly type?: string;
  readonly range?: string;
}

export async function write(argument: string | undefined, options: WriteOptions): Promise<void> {
  const [node = '', ...others] = options.node;
  const text = argument ?? options.value;
  if (others.length > 0) throw new UsageError('give one -n: a write goes to one node');
  if (text === undefined || (argument !== undefined && options.value !== undefined)) {
    throw new UsageError('give one value, as the argument or with -v');
  }
  const resolve = parseNode(node);
  const indexRange = parseRange(options.range);
  const type = tagTypes.find((name) => name === options.type);
  if (options.type !== undefined && !type) throw new UsageError(`--type: give one of ${tagTypes.join(', ')}`);

  const { value: statusCode } = await withSession(options, async (ua) => {
    const nodeId = await resolve(ua);
    const shape = await shapeFor(ua, nodeId, text, type);
    const value = { value: toVariant(fromJsonValue(text, shape), shape.type) };
    return ua
      .ask(ua.session.write({ nodeId, attributeId: AttributeIds.Value, indexRange, value }))
      .catch(failAs('the write was sent and its outcome is unknown'));
  });
  const status = statusName(statusCode);
  if (options.json) printJson({ node, status, statusCode });
  if (!isGood(statusCode)) throw new Error(`${node}: ${status}`);
  if (!options.json) printLine(`${node}: ${status}`);
}

/** The type that the node takes. How many elements an array needs is left to the server. */
async function shapeFor({ session, ask }: Ua, nodeId: NodeId, text: string, given?: TagType): Promise<Shape> {
  const read = (attributeId: AttributeIds) => ask(session.read({ nodeId, attributeId }, 2 ** 31 - 1));
  const rank = await read(AttributeIds.ValueRank);
  if (rank.statusCode.isBad()) {
    const status = statusName(rank.statusCode.value);
    throw new Error(`${nodeId}: ${status === 'BadAttributeIdInvalid' ? 'is not a variable' : status}`);
  }
  const declared = given ? DataType.Null : await ask(session.getBuiltInDataType(nodeId));
  // An abstract type, such as Number, takes the type of the value that it holds.
  const held = given || tagTypeOf(declared) ? undefined : (await read(AttributeIds.Value)).value;
  const dataType = held?.dataType || declared;
  const type = given ?? tagTypeOf(dataType);
  if (type === undefined) {
    throw new Error(`${nodeId} holds a ${DataType[dataType]}, which cannot be typed here: name another with --type`);
  }
  // Part 3: -1 is a scalar, 0 and up an array, and -2 and -3 either.
  const either = rank.value.value < -1;
  const isArray = either
    ? text.startsWith('[') && (type !== 'string' || held?.arrayType === VariantArrayType.Array)
    : rank.value.value >= 0;
  return { type, count: isArray ? countElements(text) : undefined };
}

function countElements(text: string): number {
  let list: unknown;
  try {
    list = JSON.parse(text);
  } catch {
    list = undefined;
  }
  if (!Array.isArray(list)) throw new Error(`the node is an array, and ${text} is not a list such as [1, 2]`);
  return list.length;
}
