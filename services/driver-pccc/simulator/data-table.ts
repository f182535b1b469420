import type { DriverTag } from '../../../libs/core/driver-api/driver.ts';
import { applyMasked, readBit } from '../../../libs/hosts/ethernet-ip/bytes.ts';
import type { Patch } from '../codec.ts';
import { type DataFile, fileKinds, formatFile } from '../files.ts';
import type { PcccPoint } from '../point.ts';

export interface Cell {
  readonly tag: DriverTag<PcccPoint>;
  present: boolean;
  written(): void;
}

/** One data file, as long as its tags need. */
export class FileMemory {
  readonly file: DataFile;
  readonly bytes: Buffer;
  readonly #cells: readonly Cell[];

  constructor(file: DataFile, cells: readonly Cell[]) {
    const { words } = fileKinds[file.letter];
    const end = cells.reduce((most, { tag }) => Math.max(most, tag.point.word + tag.point.size), 0);
    this.file = file;
    this.bytes = Buffer.alloc(Math.ceil(end / words) * words * 2);
    this.#cells = cells;
  }

  read(word: number, words: number): Buffer | undefined {
    const absent = this.#within(word, words).some(({ present }) => !present);
    return absent || (word + words) * 2 > this.bytes.length
      ? undefined
      : this.bytes.subarray(word * 2, (word + words) * 2);
  }

  write({ word, data, mask }: Patch): boolean {
    if (this.read(word, data.length / 2) === undefined) return false;
    applyMasked(this.bytes, word * 2, data, mask);
    for (const { tag, written } of this.#within(word, data.length / 2)) {
      const { bit } = tag.point;
      const first = (tag.point.word - word) * 16 + (bit ?? 0);
      const bits = Array.from({ length: tag.count ?? 1 }, (_, at) => first + at);
      if (!mask || bit === undefined || bits.some((at) => at >= 0 && at < mask.length * 8 && readBit(mask, at)))
        written();
    }
    return true;
  }

  #within(word: number, words: number): Cell[] {
    return this.#cells.filter(({ tag: { point } }) => point.word < word + words && word < point.word + point.size);
  }
}

export class DataTable {
  readonly #files = new Map<string, FileMemory>();

  constructor(cells: readonly Cell[]) {
    for (const sharing of Map.groupBy(cells, ({ tag }) => formatFile(tag.point.file)).values()) {
      const { file } = (sharing[0] as Cell).tag.point;
      const other = this.find(file.number, file.slot)?.file;
      if (other) throw new Error(`file ${file.number} cannot be both ${formatFile(other)} and ${formatFile(file)}`);
      this.#files.set(`${file.number} ${file.slot}`, new FileMemory(file, sharing));
    }
  }

  find(number: number, slot?: number): FileMemory | undefined {
    return this.#files.get(`${number} ${slot}`);
  }
}
