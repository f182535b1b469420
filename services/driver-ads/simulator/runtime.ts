import type { TagConfig } from '../../../libs/core/model/device.ts';
import { Code, Group, words } from '../wire.ts';
import { type Declaration, declareProgram, stepsOf } from './declarations.ts';
import { symbolEntry, typeEntries } from './entries.ts';

/** A variable, with its offset from the start of the program's data. */
export interface Located {
  readonly node: Declaration;
  readonly offset: number;
}

/** The bytes asked for, or a return code. */
export type Result = Buffer | number;

const movedBy = 6;
const filler = 0x5a;

/** One PLC runtime: a program's memory, and the services that reach it by address, name and handle. */
export class Runtime {
  readonly memory: Buffer;
  /** Names in lower case that the program does not have for now. */
  readonly hidden = new Set<string>();
  /** Null for one that a download has outdated. */
  readonly handles = new Map<number, Located | null>();
  version = 1;
  onWrite: (offset: number, size: number) => void = () => {};
  readonly #program: Declaration;
  readonly #types: Map<string, Buffer>;
  /** The address of the first variable. Other bytes lie before it. */
  #base = 0;
  #lastHandle = 0;
  #info: Buffer | undefined;

  constructor(tags: readonly TagConfig[], plcTypes: Readonly<Record<string, string>>) {
    this.#program = declareProgram(tags, plcTypes);
    this.#types = typeEntries(this.#program);
    this.memory = Buffer.alloc(this.#program.size);
  }

  /** Moves every variable, and keeps its value. Old addresses still answer, with other bytes. */
  move(): void {
    this.#base += movedBy;
    for (const handle of this.handles.keys()) this.handles.set(handle, null);
  }

  locate(name: string): Located | undefined {
    let node = this.#program;
    let offset = 0;
    for (const step of stepsOf(name)) {
      const next = typeof step === 'string' ? node.members.get(step.toLowerCase()) : node.item;
      if (next === undefined || (typeof step !== 'string' && step.length !== node.dimensions.length)) return undefined;
      let place = 0;
      for (const [at, { startIndex, length }] of node.dimensions.entries()) {
        const index = Number(step[at]) - startIndex;
        if (!(index >= 0 && index < length)) return undefined;
        place = place * length + index;
      }
      offset += next.offset + place * next.size;
      node = next;
    }
    return { node, offset };
  }

  read(group: number, offset: number, size: number): Result {
    switch (group) {
      case Group.symbolVersion:
        return Buffer.of(this.version);
      case Group.uploadInfo:
        return this.#uploadInfo().subarray(0, 8);
      case Group.uploadInfo2:
        return this.#uploadInfo().subarray(0, size);
      case Group.symbolUpload:
        return this.#symbolTable();
      case Group.typeUpload:
        return Buffer.concat([...this.#types.values()]);
    }
    const start = this.#startOf(group, offset, size);
    if (typeof start === 'number') return start;
    const other = Buffer.alloc(Math.min(size, Math.max(0, -start.at)), filler);
    return Buffer.concat([other, this.memory.subarray(Math.max(0, start.at), Math.max(0, start.at + size))]);
  }

  write(group: number, offset: number, bytes: Buffer): number {
    if (group === Group.releaseHandle) return this.handles.delete(bytes.readUInt32LE()) ? 0 : Code.symbolNotFound;
    const start = this.#startOf(group, offset, bytes.length);
    if (typeof start === 'number') return start;
    if (start.at >= 0) bytes.copy(this.memory, start.at);
    this.onWrite(start.at, bytes.length);
    return 0;
  }

  readWrite(group: number, size: number, bytes: Buffer): Result {
    const name = bytes.toString('latin1').split('\0', 1)[0] ?? '';
    const result = this.#byName(group, name);
    return typeof result !== 'number' && result.length > size ? Code.invalidSize : result;
  }

  #byName(group: number, name: string): Result {
    if (group === Group.typeByName) return this.#types.get(name.toLowerCase()) ?? Code.symbolNotFound;
    if (group !== Group.symbolByName && group !== Group.handleByName) return Code.invalidGroup;
    const found = this.hidden.has(name.toLowerCase()) ? undefined : this.locate(name);
    if (found === undefined) return Code.symbolNotFound;
    if (group === Group.symbolByName) return this.#entry(name, found);
    this.handles.set(++this.#lastHandle, found);
    return words(this.#lastHandle);
  }

  #entry(name: string, { node, offset }: Located): Buffer {
    return symbolEntry(name, node, name.includes('^') ? Group.behindPointer : Group.data, this.#base + offset);
  }

  #symbolTable(): Buffer {
    return Buffer.concat(
      [...this.#program.members.values()].map((node) => this.#entry(node.name, { node, offset: node.offset })),
    );
  }

  #uploadInfo(): Buffer {
    const total = (entries: Iterable<Buffer>): number => [...entries].reduce((sum, { length }) => sum + length, 0);
    this.#info ??= words(
      this.#program.members.size,
      this.#symbolTable().length,
      this.#types.size,
      total(this.#types.values()),
      0,
      0,
    );
    return this.#info;
  }

  #startOf(group: number, offset: number, size: number): { at: number } | number {
    if (group === Group.valueByHandle) {
      const found = this.handles.get(offset);
      if (!found) return found === null ? Code.staleHandle : Code.symbolNotFound;
      return size > found.node.size ? Code.invalidSize : { at: found.offset };
    }
    if (group !== Group.data) return Code.invalidGroup;
    return offset + size > this.#base + this.memory.length ? Code.invalidOffset : { at: offset - this.#base };
  }
}
