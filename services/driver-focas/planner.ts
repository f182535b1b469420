import type { Block, DriverTag, ReadRequest } from '../../libs/core/driver-api/driver.ts';
import { mergeRanges } from '../../libs/hosts/driver-kit/merge-ranges.ts';
import type { AxisPoint, FocasPoint, ItemPoint, MacroPoint, PmcPoint } from './address.ts';
import { axisCommands, axisNameSize, Code, cnc, readMacros, readPmc, scaledSize, usualAxisSlots } from './commands.ts';
import { answerHeaderSize, headerSize } from './frames.ts';
import type { Query } from './items.ts';

export interface FocasBlock extends Block<FocasPoint> {
  readonly kind: FocasPoint['kind'];
  readonly query: Query;
}

/** Recorded exchanges have up to nine commands, and replies that fit one Ethernet frame. */
export const maxCommands = 9;
export const maxReplyBytes = 1400;
/** What neighbours are merged up to. Only an array is larger. */
const maxMergedBytes = 256;
const maxPmcGap = 16;

/** Asked along with every axis value, so that a renamed or reordered axis never shows another's. */
export const axisNames: Query = {
  command: cnc(Code.axisNames),
  size: usualAxisSlots * axisNameSize,
  step: axisNameSize,
};

export function planReads(groups: readonly (readonly DriverTag<FocasPoint>[])[]): ReadRequest<FocasBlock>[] {
  const requests: { blocks: FocasBlock[] }[] = [];
  for (const block of groups.flatMap(planGroup)) {
    const last = requests.at(-1);
    if (last !== undefined && fits([...last.blocks, block])) last.blocks.push(block);
    else requests.push({ blocks: [block] });
  }
  return requests;
}

/** What a message asks, in order: each block's query, then the names of the axes if a block needs them. */
export function queriesOf(blocks: readonly FocasBlock[]): Query[] {
  const queries = blocks.map((block) => block.query);
  return blocks.some((block) => block.kind === 'axis') ? [...queries, axisNames] : queries;
}

function fits(blocks: readonly FocasBlock[]): boolean {
  const queries = queriesOf(blocks);
  const replyBytes = queries.reduce((sum, { size }) => sum + answerHeaderSize + size, headerSize + 2);
  // No recorded message mixes commands for the CNC and for the PMC.
  const oneUnit = new Set(queries.map(({ command }) => command.unit)).size === 1;
  return oneUnit && queries.length <= maxCommands && replyBytes <= maxReplyBytes;
}

function planGroup(tags: readonly DriverTag<FocasPoint>[]): FocasBlock[] {
  const of = <Kind extends FocasPoint['kind']>(kind: Kind): DriverTag<FocasPoint & { kind: Kind }>[] =>
    tags.filter((tag): tag is DriverTag<FocasPoint & { kind: Kind }> => tag.point.kind === kind);
  return [...planItems(of('item')), ...planAxes(of('axis')), ...planMacros(of('macro')), ...planPmc(of('pmc'))];
}

function planItems(tags: readonly DriverTag<ItemPoint>[]): FocasBlock[] {
  return [...Map.groupBy(tags, (tag) => tag.point.item.query)].map(([query, members]) => ({
    kind: 'item',
    query,
    // Replies vary in length, so each tag is decoded again when any byte changes.
    slots: members.map((tag) => ({ tag, offset: 0, size: Number.POSITIVE_INFINITY })),
  }));
}

/** The slots are of the values as `blockReply` picks them out, one after another. */
function planAxes(tags: readonly DriverTag<AxisPoint>[]): FocasBlock[] {
  return [...Map.groupBy(tags, (tag) => tag.point.quantity)].map(([quantity, members]) => ({
    kind: 'axis',
    query: { command: axisCommands[quantity], size: usualAxisSlots * scaledSize, step: scaledSize },
    slots: members.map((tag, index) => ({ tag, offset: index * scaledSize, size: scaledSize })),
  }));
}

function planMacros(tags: readonly DriverTag<MacroPoint>[]): FocasBlock[] {
  const ranges = tags.map((tag) => ({ ...tag.point, tag }));
  return mergeRanges(ranges, { maxSize: maxMergedBytes / scaledSize, maxGap: 0 }).map(({ start, size, members }) => ({
    kind: 'macro',
    query: { command: readMacros(start, size), size: size * scaledSize },
    slots: members.map((member) => ({
      tag: member.tag,
      offset: (member.start - start) * scaledSize,
      size: member.size * scaledSize,
    })),
  }));
}

/** Words and longs are asked for as such, so the control says how their bytes go together. */
function planPmc(tags: readonly DriverTag<PmcPoint>[]): FocasBlock[] {
  const ranges = tags.map((tag) => ({ ...tag.point, tag }));
  const runs = Map.groupBy(ranges, ({ area, width, start }) => `${area} ${width} ${start % width}`);
  return [...runs.values()]
    .flatMap((run) => mergeRanges(run, { maxSize: maxMergedBytes, maxGap: maxPmcGap }))
    .map(({ start, size, members }) => {
      const { area, width } = members[0] as PmcPoint;
      return {
        kind: 'pmc',
        query: { command: readPmc(area, start, size, width), size },
        slots: members.map((member) => ({ tag: member.tag, offset: member.start - start, size: member.size })),
      };
    });
}
