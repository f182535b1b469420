import type { DriverTag } from '../../libs/core/driver-api/driver.ts';
import { StatusError } from '../../libs/core/values/status.ts';
import type { Answer, Commands, Place } from './commands.ts';
import { layoutOf, type TypeEntry } from './plc-types.ts';
import type { AdsPoint } from './point.ts';
import { refusalOf } from './refusals.ts';
import { toVariable, type Variable } from './variable.ts';
import { Group } from './wire.ts';

type Tag = DriverTag<AdsPoint>;

const maxAttempts = 3;
const stampPlaces = [
  { indexGroup: Group.uploadInfo, indexOffset: 0, size: 8 },
  { indexGroup: Group.symbolVersion, indexOffset: 0, size: 1 },
];

/**
 * What is known of the program in one runtime. A download moves variables, and a read of the old address succeeds
 * with another variable's bytes. So a stamp is taken before names are resolved and again after each use, and nothing
 * counts unless the two agree. The symbol version alone may be the same after a restart, so the stamp also has the
 * symbol table's size and TwinCAT's count of restarts.
 */
export class Program {
  readonly #changed: () => void;
  #stamp: string | undefined;
  #countsRestarts = true;
  #variables = new WeakMap<Tag, Variable>();
  #types = new Map<string, TypeEntry | undefined>();
  #spentHandles: Answer<Place>[] = [];

  constructor(changed: () => void) {
    this.#changed = changed;
  }

  /** Repeats `attempt` while it gives undefined, which says that the program changed under it. */
  async steadily<T>(commands: Commands, attempt: () => Promise<T | undefined>): Promise<T> {
    if (this.#stamp === undefined || this.#spentHandles.length > 0) await this.read(commands, []);
    await commands.release(this.#spentHandles.splice(0));
    for (let tries = 0; tries < maxAttempts; tries++) {
      const result = await attempt();
      if (result !== undefined) return result;
    }
    throw new Error('the program in the PLC keeps changing');
  }

  /** The next call releases them. A write's outcome must not wait for that. */
  releaseLater(handles: Iterable<Answer<Place>>): void {
    for (const handle of handles) this.#spentHandles.push(handle);
  }

  /** Undefined if the program has changed, which also forgets all that was resolved. */
  async read(commands: Commands, items: readonly (Place & { size: number })[]): Promise<Answer<Buffer>[] | undefined> {
    const answers = await commands.read([...items, ...stampPlaces]);
    const [table, summedVersion] = answers.splice(items.length);
    const version = Buffer.isBuffer(summedVersion) ? summedVersion : await commands.symbolVersion();
    const restarts = this.#countsRestarts ? await commands.restarts() : undefined;
    const stamp = [Buffer.isBuffer(table) ? table.toString('hex') : '', version[0], restarts].join();
    if (stamp === this.#stamp) return answers;

    if (this.#stamp === undefined) this.#countsRestarts = restarts !== undefined;
    else this.#changed();
    this.#stamp = stamp;
    this.#variables = new WeakMap();
    this.#types.clear();
    // After a restart their numbers may belong to another client.
    this.#spentHandles = [];
    return undefined;
  }

  /** Refusals are not kept: the host decides when to ask again. */
  async resolve(commands: Commands, tags: readonly Tag[]): Promise<(Variable | StatusError)[]> {
    const unknown = tags.filter((tag) => !this.#variables.has(tag));
    const refused = new Map<Tag, StatusError>();
    const symbols = await commands.symbols(unknown.map((tag) => tag.point.symbol));
    for (const [at, symbol] of symbols.entries()) {
      const tag = unknown[at] as Tag;
      const found =
        typeof symbol === 'number'
          ? refusalOf(symbol, 'find', tag.point.symbol)
          : toVariable(tag, symbol, await layoutOf(symbol, (name) => this.#findType(commands, name)));
      if (found instanceof StatusError) refused.set(tag, found);
      else this.#variables.set(tag, found);
    }
    return tags.map((tag) => this.#variables.get(tag) ?? (refused.get(tag) as StatusError));
  }

  async #findType(commands: Commands, name: string): Promise<TypeEntry | undefined> {
    if (!this.#types.has(name)) {
      const entry = await commands.type(name);
      this.#types.set(name, typeof entry === 'number' ? undefined : entry);
    }
    return this.#types.get(name);
  }
}
