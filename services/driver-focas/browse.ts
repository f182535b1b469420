import type { BlockReply, BrowsedTag, ReadRequest } from '../../libs/core/driver-api/driver.ts';
import { StatusError } from '../../libs/core/values/status.ts';
import { resolveTag } from './address.ts';
import { axisCommands } from './commands.ts';
import type { Answer } from './frames.ts';
import { mainItems, type Query } from './items.ts';
import { axisNames, type FocasBlock, planReads } from './planner.ts';
import { dataOf, parseAxisNames } from './replies.ts';

/** The fixed addresses and the axes, as far as this control answers for them. */
export async function browse(
  root: string,
  ask: (queries: readonly Query[]) => Promise<Answer[]>,
  read: (request: ReadRequest<FocasBlock>) => Promise<BlockReply[]>,
): Promise<BrowsedTag[]> {
  if (/^(macro|pmc)/i.test(root)) throw new Error('a control does not list its macro variables or PMC addresses');
  const names = dataOf(axisNames, (await ask([axisNames]))[0] as Answer);
  const axes = names instanceof StatusError ? [] : parseAxisNames(names).map(nameOrNumber);
  const ofAxes = axes.flatMap((axis) => Object.keys(axisCommands).map((quantity) => `axis.${axis}.${quantity}`));
  const tags = [...mainItems.keys(), ...ofAxes]
    .filter((address) => root === '' || `${address}.`.toLowerCase().startsWith(`${root.toLowerCase()}.`))
    .map((address, index) => ({ ...resolveTag({ address }), address, index }));

  const answered = new Set<number>();
  for (const request of planReads([tags])) {
    const replies = await read(request);
    for (const [at, { slots }] of request.blocks.entries()) {
      if (!(replies[at] instanceof StatusError)) for (const { tag } of slots) answered.add(tag.index);
    }
  }
  return tags
    .filter(({ index }) => answered.has(index))
    .map(({ address, type }) => ({
      name: address.replaceAll('.', '/'),
      address,
      type,
      writable: false,
      description: mainItems.get(address)?.description,
    }));
}

function nameOrNumber(name: string, index: number, names: readonly string[]): string | number {
  const isUnique = names.indexOf(name) === names.lastIndexOf(name);
  return isUnique && /^[A-Z][A-Z\d]{0,2}$/.test(name) ? name : index + 1;
}
