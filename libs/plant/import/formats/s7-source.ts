import type { Findings } from '../findings.ts';
import { formatPlace, ImportError } from '../model.ts';
import { Layout } from '../s7/layout.ts';
import type { Block, Source } from '../s7/parse.ts';

const optimised =
  'an optimised block has no offsets: turn off "Optimized block access", or read it with the opcua protocol';

export function readS7Source(source: Source, findings: Findings): void {
  findings.requireProtocol('s7');
  const { blocks } = source;
  if (blocks.length === 0) throw new ImportError('there is no DATA_BLOCK here: give the source of one as well');
  const accessOf = (block: Block): string | undefined => block.attributes.get('s7_optimized_access');
  const standard = blocks.filter((block) => accessOf(block) !== 'true');
  const [first] = blocks;
  if (first && standard.length === 0)
    throw new ImportError(`${formatPlace(first.place)}: "${first.name}": ${optimised}`);

  const numbers = numbersOf(standard, findings);
  for (const block of blocks) {
    const number = numbers.get(block);
    if (accessOf(block) === undefined && block.number === undefined) {
      findings.assume('a block that does not say S7_Optimized_Access has standard access', block.place);
    }
    const lost = accessOf(block) === 'true' ? optimised : undefined;
    const isNamed = blocks.length > 1 || block.type.kind === 'array';
    new Layout(`DB${number}`, 0, source, findings, lost).add(block, isNamed ? [block.name] : []);
  }
}

/** TIA Portal leaves the number out of a source, and a name such as "DB10" proves nothing. */
function numbersOf(blocks: readonly Block[], findings: Findings): Map<Block, number> {
  const numbers = new Map(blocks.flatMap((block) => (block.number === undefined ? [] : [[block, block.number]])));
  for (const pair of findings.options.db?.split(/(?<=\d)\s*,/) ?? []) {
    const [, name, digits] = /^\s*(?:"?(.+?)"?\s*=)?\s*(?:DB)?\s*(\d+)\s*$/i.exec(pair) ?? [];
    const number = Number(digits);
    if (!(number >= 1 && number <= 65535)) throw new ImportError(`"${pair}" is no DB number: give 1 to 65535`);
    const named = blocks.filter((block) => name === undefined || block.name.toLowerCase() === name.toLowerCase());
    const [block, other] = named;
    if (block === undefined) throw new ImportError(`there is no block "${name}" with standard access`);
    if (other !== undefined && name !== undefined) throw new ImportError(`the block "${name}" is declared twice`);
    if (other === undefined) numbers.set(block, number);
  }
  if (new Set(numbers.values()).size < numbers.size) throw new ImportError('two blocks have the same DB number');
  const missing = blocks.filter((block) => !numbers.has(block)).map(({ name }) => name);
  if (missing.length > 0) {
    const form = blocks.length > 1 ? `, as ${missing.map((name) => `${name}=N`).join(',')}` : '';
    findings.ask('db', `the source has no DB number for "${missing.join('", "')}": which is it${form}?`);
  }
  return numbers;
}
