import { BrowseDirection, NodeClass, type NodeId, type ReferenceDescription, ReferenceTypeIds } from 'node-opcua';
import { statusName } from '../../../libs/core/values/status.ts';
import { UsageError } from '../errors.ts';
import { printJson, printTable } from '../output.ts';
import { parseNode } from './nodes.ts';
import { type Ua, type UaOptions, withSession } from './session.ts';

interface Row {
  /** The browse names from the starting node on. */
  readonly path: string;
  readonly class: string;
  readonly node: string;
}

const objectsFolder = 'i=85';
const everyField = 0x3f;

export async function browse(options: UaOptions & { node?: string; depth: string }): Promise<void> {
  const { node = objectsFolder } = options;
  const root = parseNode(node);
  if (!/^[1-9]\d*$/.test(options.depth)) throw new UsageError('--depth: give a whole number from 1 up');
  const rows: Row[] = [];
  const refusals: string[] = [];

  async function descend(ua: Ua, nodeId: NodeId, above: string, ancestors: readonly string[]): Promise<void> {
    const { references, refusal } = await childrenOf(ua, nodeId);
    if (refusal) refusals.push(`${nodeId}: ${refusal}`);
    for (const { nodeId: child, browseName, nodeClass } of references) {
      const row = { path: above + browseName.name, class: NodeClass[nodeClass] ?? '', node: child.toString() };
      rows.push(row);
      // Hierarchical references may run in a circle, or lead to another server.
      const open = !ancestors.includes(row.node) && !child.serverIndex && !child.namespaceUri;
      if (open && ancestors.length < Number(options.depth)) {
        await descend(ua, child, `${row.path}/`, [...ancestors, row.node]);
      }
    }
  }

  await withSession(options, async (ua) => {
    const nodeId = await root(ua);
    await descend(ua, nodeId, '', [nodeId.toString()]);
  });
  if (rows.length === 0 && refusals[0]) throw new Error(refusals[0]);
  if (options.json) printJson(rows);
  else printTable(['path', 'class', 'node'], rows);
  if (refusals[0]) throw new Error(`${refusals.length} of the nodes could not be listed, first ${refusals[0]}`);
}

async function childrenOf(
  { session, ask }: Ua,
  nodeId: NodeId,
): Promise<{ references: ReferenceDescription[]; refusal: string | undefined }> {
  const pages = [
    await ask(
      session.browse({
        nodeId,
        browseDirection: BrowseDirection.Forward,
        referenceTypeId: ReferenceTypeIds.HierarchicalReferences,
        includeSubtypes: true,
        resultMask: everyField,
      }),
    ),
  ];
  for (const { continuationPoint } of pages) {
    if (continuationPoint?.length) pages.push(await ask(session.browseNext(continuationPoint, false)));
  }
  const refused = pages.find(({ statusCode }) => statusCode.isBad());
  // A child may be referenced twice, such as by Organizes and by HasNotifier.
  const children = new Map(
    pages.flatMap(({ references }) => references ?? []).map((each) => [each.nodeId.toString(), each]),
  );
  return {
    references: [...children.values()],
    refusal: refused && statusName(refused.statusCode.value),
  };
}
