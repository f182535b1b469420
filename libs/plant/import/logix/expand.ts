// Opens structures and arrays down to what a plant file can name, with the names that browsing a controller gives.
import type { TagType } from '../../../core/values/value.ts';
import { subscripted, subscripts } from '../arrays.ts';
import type { Findings, TagKeys } from '../findings.ts';
import { importLimits } from '../limits.ts';
import { formatPlace, ImportError, type Place, RowProblem } from '../model.ts';
import type { Declaration, LogixTag, Project } from './project.ts';

const atomic = new Map<string, TagType>(
  Object.entries({
    ...{ BOOL: 'bool', BIT: 'bool', SINT: 'int8', INT: 'int16', DINT: 'int32', LINT: 'int64', USINT: 'uint8' },
    ...{ UINT: 'uint16', UDINT: 'uint32', ULINT: 'uint64', REAL: 'float32', LREAL: 'float64', DT: 'datetime' },
    ...{ LDT: 'datetime', TIME32: 'int32', TIME: 'int64', LTIME: 'int64' },
  } as const),
);

/** The most elements that one read holds. */
const longestArray = 0xffff;

type Shape = Pick<Declaration, 'dataType' | 'dimensions'>;

export function expandProject(project: Project, findings: Findings): void {
  findings.requireProtocol('logix');
  const keyOf = (program: string, name: string): string => `${program}.${name}`.toUpperCase();
  const tags = new Map(project.tags.map((tag) => [keyOf(tag.program, tag.name), tag]));

  /** Follows an alias through other aliases, members, subscripts and a bit. */
  function shapeOf(tag: LogixTag, depth: number): Shape {
    const { aliasFor, program } = tag;
    if (aliasFor === undefined) return tag;
    if (/\.\d+$/.test(aliasFor)) return { dataType: 'BOOL', dimensions: [] };
    const unknown = new RowProblem(`it is an alias for ${aliasFor}, whose type is not in this file`);
    const [, other, path = ''] = /^(?:\\(\w+)\.)?(.*)$/s.exec(aliasFor.toUpperCase()) ?? [];
    let shape: Shape | undefined;
    for (const step of path.split('.')) {
      const [name = '', index] = step.split('[');
      if (shape === undefined) {
        const base = tags.get(keyOf(other ?? program, name)) ?? tags.get(keyOf('', name));
        const dataType = project.moduleTags.get(name);
        if (base !== undefined && depth < importLimits.depth) shape = shapeOf(base, depth + 1);
        else if (dataType !== undefined) shape = { dataType, dimensions: [] };
      } else shape = project.types.get(shape.dataType.toUpperCase())?.find((each) => each.name.toUpperCase() === name);
      if (shape === undefined) throw unknown;
      if (index !== undefined) shape = { dataType: shape.dataType, dimensions: [] };
    }
    return shape ?? tag;
  }

  function visit(
    address: string,
    declared: Declaration,
    outer: boolean | undefined,
    place: Place,
    depth: number,
  ): void {
    const { dataType, dimensions, access = '', description } = declared;
    findings.spend('visited');
    if (depth > importLimits.depth) throw new ImportError(`${formatPlace(place)}: ${dataType} contains itself`);
    findings.attempt(place, nameOf(address), () => {
      if (/none/i.test(access)) throw new RowProblem('its External Access is None, so the controller refuses it');
      if (dimensions.length > 3 || !dimensions.every((size) => Number.isInteger(size) && size > 0)) {
        throw new RowProblem('its dimensions are not one to three whole numbers');
      }
      const writable = outer === false ? false : access === '' ? outer : /write/i.test(access);
      const members = project.types.get(dataType.toUpperCase());
      const keys = valueKeys(dataType, members);
      const bounds = dimensions.map((size) => [0, size - 1] as const);
      if (keys === undefined) {
        if (members === undefined) {
          throw new RowProblem(`this file does not describe the type ${dataType}: an L5X export with its data does`);
        }
        if (members.length === 0) throw new RowProblem(`the type ${dataType} has no members that can be read`);
        for (const indexes of subscripts(bounds)) {
          const prefix = subscripted(address, indexes);
          for (const member of members) visit(`${prefix}.${member.name}`, member, writable, place, depth + 1);
        }
        return;
      }
      const add = (at: string, count?: number): void =>
        findings.add({ place, name: nameOf(at), keys: { address: at, ...keys, count, description }, writable });
      const columns = dimensions.at(-1) ?? 0;
      if (dimensions.length <= 1 && columns <= longestArray) return add(address, dimensions[0]);
      for (const row of subscripts(bounds.slice(0, -1))) {
        for (let first = 0; first < columns; first += longestArray) {
          add(subscripted(address, [...row, first]), Math.min(longestArray, columns - first));
        }
      }
    });
  }

  for (const tag of project.tags) {
    const address = tag.program === '' ? tag.name : `Program:${tag.program}.${tag.name}`;
    findings.attempt(tag.place, nameOf(address), () => {
      const { dataType, dimensions } = shapeOf(tag, 0);
      visit(address, { ...tag, dataType, dimensions }, undefined, tag.place, 0);
    });
  }
}

function nameOf(address: string): string {
  return address.replaceAll('.', '/');
}

/** A string type is a structure of LEN and DATA. */
function valueKeys(dataType: string, members: readonly Declaration[] = []): TagKeys | undefined {
  const type = atomic.get(dataType.toUpperCase());
  if (type !== undefined) return { type };
  const [length, data, more] = members;
  const isString = length?.name === 'LEN' && data?.name === 'DATA' && data.dataType === 'SINT' && !more;
  return isString ? { type: 'string', length: data.dimensions[0] } : undefined;
}
