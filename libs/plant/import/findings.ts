import type { ProtocolRegistry } from '../../core/driver-api/definition.ts';
import type { TagType } from '../../core/values/value.ts';
import type { Keys } from '../schema/document.ts';
import { formatCount } from '../schema/limits.ts';
import { importLimits } from './limits.ts';
import {
  type Assumption,
  ImportError,
  type ImportedDevice,
  type Place,
  type Question,
  RowProblem,
  type SkippedRow,
} from './model.ts';
import type { ImportOptions, OptionName } from './options.ts';

/** A tag's keys, as in a plant file. */
export interface TagKeys extends Keys {
  address?: string | undefined;
  type?: TagType | undefined;
  count?: number | undefined;
  length?: number | undefined;
}

/** A tag as the file has it, not yet checked. */
export interface Candidate {
  readonly place: Place;
  readonly name: string;
  readonly keys: TagKeys;
  /** Absent where the file does not say. */
  readonly writable?: boolean | undefined;
  /** Only where the file names devices. */
  readonly device?: string | undefined;
}

/** What the reader of a format has found. */
export class Findings {
  readonly options: ImportOptions;
  readonly protocols: ProtocolRegistry;
  readonly candidates: Candidate[] = [];
  readonly skipped: SkippedRow[] = [];
  readonly ignored: SkippedRow[] = [];
  readonly assumptions = new Map<string, Assumption>();
  readonly questions = new Map<string, Question>();
  /** Only where the file names devices. */
  readonly devices = new Map<string, ImportedDevice>();
  protocol: string | undefined;
  #items = 0;

  constructor(options: ImportOptions, protocols: ProtocolRegistry) {
    this.protocols = protocols;
    this.options = options;
    this.protocol = options.protocol;
  }

  add(candidate: Candidate): void {
    this.spend();
    this.candidates.push(candidate);
  }

  skip(place: Place, name: string, reason: string): void {
    this.spend();
    this.skipped.push({ ...place, name, reason });
  }

  ignore(place: Place, reason: string): void {
    this.ignored.push({ ...place, reason });
  }

  /** Skips the row if `read` throws a RowProblem. */
  attempt(place: Place, name: string, read: () => void): void {
    try {
      read();
    } catch (error) {
      if (!(error instanceof RowProblem)) throw error;
      this.skip(place, name, error.message);
    }
  }

  assume(message: string, place?: Place, option?: OptionName): void {
    const assumption = this.assumptions.get(message) ?? { message, option, lines: [] };
    this.assumptions.set(message, assumption);
    if (place !== undefined && assumption.lines.at(-1) !== place.line) assumption.lines.push(place.line);
  }

  ask(option: OptionName, message: string, choices?: readonly string[]): void {
    if (!this.questions.has(option)) this.questions.set(option, { option, message, choices });
  }

  /** For a format that only one protocol has. */
  requireProtocol(protocol: string): void {
    if ((this.protocol ?? protocol) !== protocol) {
      throw new ImportError(`this file's addresses are for ${protocol}, not ${this.protocol}: leave out the protocol`);
    }
    this.protocol = protocol;
  }

  /** A few lines of nested arrays can declare billions of members. */
  spend(): void {
    if (++this.#items <= importLimits.items) return;
    throw new ImportError(`there are more than ${formatCount(importLimits.items)} tags and members: export fewer`);
  }
}
