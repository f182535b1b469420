import { AttributeIds, type DataValue } from 'node-opcua';
import { isGood } from '../../../libs/core/values/status.ts';
import { UsageError } from '../errors.ts';
import { durationFlag } from '../flags.ts';
import { printJson, printTable } from '../output.ts';
import { parseNode, parseRange } from './nodes.ts';
import { toRow } from './rows.ts';
import { type UaOptions, withSession } from './session.ts';

interface ReadOptions extends UaOptions {
  readonly node: string[];
  readonly attribute: string;
  readonly range?: string;
  readonly maxAge: string;
}

export async function read(options: ReadOptions): Promise<void> {
  const nodes = options.node.map(parseNode);
  const attributeId = parseAttribute(options.attribute);
  const indexRange = parseRange(options.range);
  const maxAge = durationFlag('--max-age', options.maxAge);
  const answers = await withSession(options, async (ua) => {
    const nodeIds = await Promise.all(nodes.map((resolve) => resolve(ua)));
    const items = nodeIds.map((nodeId) => ({ nodeId, attributeId, indexRange }));
    return ua.ask(ua.session.read(items, maxAge));
  });
  const rows = options.node.map((node, index) => toRow(node, answers[index] as DataValue));
  if (options.json) printJson(rows);
  else printTable(['node', 'value', 'type', 'status', 'time'], rows);
  const bad = rows.filter(({ statusCode }) => !isGood(statusCode));
  if (bad[0]) throw new Error(`${bad.length} of ${rows.length} not Good: ${bad[0].status}`);
}

function parseAttribute(text: string): AttributeIds {
  const names = Object.keys(AttributeIds).filter((name) => /^[A-Z][a-z]/.test(name));
  const name = names.find((candidate) => candidate.toLowerCase() === text.toLowerCase());
  if (name === undefined) throw new UsageError(`--attribute: "${text}" is none of ${names.join(', ')}`);
  return AttributeIds[name as keyof typeof AttributeIds];
}
