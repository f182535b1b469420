// Where members lie with standard access. Bools share a byte, and a one-byte type takes the next byte. Everything
// else starts on an even byte, and a string, an array or a structure also fills its last word.
import { elementaryType, joinS7Address } from '../addresses/s7.ts';
import { sizeOf, subscripted, subscripts } from '../arrays.ts';
import type { Findings, TagKeys } from '../findings.ts';
import { importLimits } from '../limits.ts';
import { formatPlace, ImportError, type Place } from '../model.ts';
import { joinNames } from '../names.ts';
import type { Member, S7Type, Source } from './parse.ts';

/** Types that take room, and hold no value that the driver reads. */
const opaqueBytes = new Map(
  Object.entries({
    2: 'TIMER COUNTER BLOCK_DB BLOCK_FB BLOCK_FC BLOCK_SDB DB_ANY HW_ANY HW_IO HW_DEVICE HW_INTERFACE CONN_OUC PORT',
    6: 'POINTER',
    10: 'ANY',
    16: 'IEC_TIMER TON_TIME TOF_TIME TP_TIME TONR_TIME',
  }).flatMap(([size, names]) => names.split(' ').map((name) => [name, Number(size)] as const)),
);

/** The member being placed, with what it inherits from those around it. */
interface Spot {
  readonly place: Place;
  readonly path: readonly string[];
  readonly description: string | undefined;
  readonly writable: boolean | undefined;
  readonly hidden: boolean;
  readonly depth: number;
}

/** One value, as the driver names it. */
interface Element {
  readonly plcType: string;
  readonly bits: number;
  readonly length?: number | undefined;
}

export class Layout {
  readonly #memory: string;
  readonly #source: Source;
  readonly #findings: Findings;
  /** Counted from the start of the memory. */
  #bit: number;
  /** Why no offset is known from here on. */
  #lost: string | undefined;
  /** Where an odd string ended, before its filler. */
  #afterOddString = -1;

  constructor(memory: string, start: number, source: Source, findings: Findings, lost?: string) {
    this.#memory = memory;
    this.#bit = start * 8;
    this.#source = source;
    this.#findings = findings;
    this.#lost = lost;
  }

  /** `path` is empty for a block whose members are to have no folder. */
  add(root: Member, path: readonly string[], writable?: boolean): void {
    this.#member(root, path, { place: root.place, path, description: undefined, writable, hidden: false, depth: 0 });
  }

  #member({ place, type, comment, attributes }: Member, path: readonly string[], outer: Spot): void {
    const says = (attribute: string): boolean | undefined =>
      attributes.has(attribute) ? attributes.get(attribute) === 'true' : undefined;
    const writable = outer.writable === false ? false : (says('externalwritable') ?? outer.writable);
    const hidden = outer.hidden || says('externalaccessible') === false || says('s7_hmi_accessible') === false;
    if (outer.depth > importLimits.depth) throw new ImportError(`${formatPlace(place)}: a type contains itself`);
    this.#place(type, { place, path, description: comment, writable, hidden, depth: outer.depth + 1 });
  }

  #place(type: S7Type, spot: Spot): void {
    this.#findings.spend('visited');
    const element = elementOf(type);
    if (element !== undefined) {
      this.#values(element, undefined, spot);
      return;
    }
    this.#align(16);
    if (type.kind === 'struct') {
      for (const member of type.members) this.#member(member, [...spot.path, member.name], spot);
    } else if (type.kind === 'array') this.#array(type, spot);
    else if (type.kind === 'unsized') this.#lose(type.why, spot);
    else this.#named(type.name, spot);
    this.#align(16);
    this.#afterOddString = -1;
  }

  #named(name: string, spot: Spot): void {
    const declared = this.#source.types.get(name.toUpperCase());
    const bytes = opaqueBytes.get(name.toUpperCase());
    if (declared !== undefined) this.#member(declared, spot.path, spot);
    else if (bytes === undefined) {
      this.#lose(`"${name}" is not declared: if it is a UDT, give its source too; instances cannot be imported`, spot);
    } else {
      this.#skip(spot, this.#lost ?? `a ${name} is not a value that can be served`);
      this.#bit += bytes * 8;
    }
  }

  /** An array of values is one tag for each row. An array of structures is a folder for each element. */
  #array({ bounds, of }: Extract<S7Type, { kind: 'array' }>, spot: Spot): void {
    const element = elementOf(of);
    const last = bounds.at(-1);
    const at = (indexes: number[]): Spot => ({
      ...spot,
      path: [...spot.path.slice(0, -1), subscripted(spot.path.at(-1) ?? '', indexes)],
    });
    if (element === undefined || last === undefined) {
      // Where no offset is known, one element says all that the others would.
      for (const indexes of subscripts(bounds)) {
        const isLost = this.#lost !== undefined;
        this.#place(of, at(indexes));
        if (isLost) break;
      }
      return;
    }
    if (last[0] !== 0) this.#findings.assume('an array is served from index 0, whatever its first index', spot.place);
    if (bounds.length > 1 && element.bits === 1) {
      const message = 'each row of a matrix of bools starts on the next byte: compare the offsets in STEP 7';
      this.#findings.assume(message, spot.place);
    }
    for (const row of subscripts(bounds.slice(0, -1))) {
      this.#align(8);
      this.#values(element, sizeOf(last), at(row));
    }
  }

  #values({ plcType, bits, length }: Element, count: number | undefined, spot: Spot): void {
    const { place, description, writable } = spot;
    if (bits <= 8 && this.#bit === this.#afterOddString) {
      const message = 'a filler byte follows a string of odd length, also before a bool or a byte';
      this.#findings.assume(`${message}: compare the offsets in STEP 7`, place);
    }
    this.#align(Math.min(bits, 16));
    const address = joinS7Address(this.#memory, plcType, Math.floor(this.#bit / 8), this.#bit % 8);
    const isText = /CHAR$/.test(plcType) && count !== undefined;
    const keys: TagKeys = isText ? { address, length: count, description } : { address, count, length, description };
    if (this.#lost !== undefined) this.#skip(spot, this.#lost);
    else if (spot.hidden) this.#skip(spot, 'it is marked as not accessible from HMI or OPC UA');
    else this.#findings.add({ place, name: joinNames(spot.path, place, this.#findings), keys, writable });
    this.#bit += bits * (count ?? 1);
    if (plcType === 'STRING' && (length ?? 0) % 2 === 1) this.#afterOddString = this.#bit;
  }

  #lose(why: string, spot: Spot): void {
    this.#skip(spot, this.#lost ?? why);
    this.#lost ??= `its offset is unknown, since it follows ${spot.path.join('/')}, whose size is`;
  }

  #skip({ place, path }: Spot, reason: string): void {
    this.#findings.skip(place, path.join('/'), reason);
  }

  #align(bits: number): void {
    this.#bit = Math.ceil(this.#bit / bits) * bits;
  }
}

function elementOf(type: S7Type): Element | undefined {
  if (type.kind === 'text') {
    const bytes = (type.length + 2) * (type.name === 'WSTRING' ? 2 : 1);
    return { plcType: type.name, bits: (bytes + (bytes % 2)) * 8, length: type.length };
  }
  if (type.kind !== 'named' || type.isUser) return undefined;
  if (type.name.toUpperCase() === 'BOOL') return { plcType: 'BOOL', bits: 1 };
  const elementary = elementaryType(type.name);
  return elementary && { plcType: elementary.name, bits: elementary.size * 8 };
}
