import type { BrowsedTag } from '../../libs/core/driver-api/driver.ts';
import { Status, StatusError } from '../../libs/core/values/status.ts';
import { isSymbolName } from './address.ts';
import { countOf, indexesOf, isReference, layoutOf, type Member, type TypeEntry } from './plc-types.ts';
import { shapeOf } from './variable.ts';
import { SymbolFlag } from './wire.ts';

const maxVisits = 500_000;
const maxDepth = 32;
/** Reading a property runs PLC code. */
const propertyFlag = 0x40;

/**
 * The values at or under `root`, or all. Structures and arrays of them are expanded, other arrays are one tag each.
 * Pointers and references are not followed: they may be null, and may form circles.
 */
export async function browse(
  root: string,
  { symbols, types }: { symbols: readonly Member[]; types: readonly TypeEntry[] },
): Promise<BrowsedTag[]> {
  const byName = new Map(types.map((type) => [type.name.toLowerCase(), type]));
  const wanted = root.trim().toLowerCase();
  const tags = new Map<string, BrowsedTag>();
  let visits = 0;

  function isOnTheWay(address: string): boolean {
    if (++visits > maxVisits) {
      throw new StatusError(Status.BadTooManyOperations, 'there is too much to list: name a program or a variable');
    }
    return isWithin(address.toLowerCase(), wanted) || isWithin(wanted, address.toLowerCase());
  }

  async function visit(address: string, declared: Member, writable: boolean, depth: number): Promise<void> {
    if (!isOnTheWay(address) || depth > maxDepth || isReference(declared.type) || !isSymbolName(address)) return;
    const layout = await layoutOf(declared, async (name) => byName.get(name.toLowerCase()));
    const shape = shapeOf(layout);
    if (shape !== undefined && isWithin(address.toLowerCase(), wanted)) {
      const name = address.replace(/^\./, '').replaceAll('.', '/');
      const description = declared.comment.replace(/\s+/g, ' ').trim() || undefined;
      // TwinCAT 2 lists the members of a function block as symbols too.
      tags.set(address.toLowerCase(), { name, address, ...shape, writable, description });
    }
    const members = layout.members?.filter(({ flags }) => (flags & propertyFlag) === 0) ?? [];
    for (let place = 0; members.length > 0 && place < countOf(layout.brackets); place++) {
      const element = address + indexesOf(layout.brackets, place);
      if (!isOnTheWay(element)) continue;
      for (const member of members) await visit(`${element}.${member.name}`, member, writable, depth + 1);
    }
  }

  for (const symbol of symbols) await visit(symbol.name, symbol, (symbol.flags & SymbolFlag.readOnly) === 0, 0);
  if (tags.size === 0 && wanted !== '') {
    throw new StatusError(Status.BadConfigurationError, `the PLC lists no value at or under ${root}`);
  }
  return [...tags.values()];
}

function isWithin(address: string, parent: string): boolean {
  return parent === '' || address === parent || address.startsWith(`${parent}.`) || address.startsWith(`${parent}[`);
}
