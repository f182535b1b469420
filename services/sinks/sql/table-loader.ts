// Tells a row that the table refuses from a table that refuses every row. The server's error is the same for both.
import { ServerError } from '../../../libs/data/databases/server-error.ts';
import { Refusal } from '../../../libs/hosts/sink-host/api.ts';
import type { TableWriter } from './engine.ts';
import type { Row, Table } from './tables.ts';

/** From each source, at each attempt. */
const mostWitnesses = 50;

/** The server's refusal of the rows, if that is how the work ended. Any other error goes on. */
async function refusalOf(work: Promise<void>): Promise<ServerError | undefined> {
  try {
    await work;
    return undefined;
  } catch (error) {
    if (error instanceof ServerError && error.blame.ofRow) return error;
    throw error;
  }
}

/** Spread over all of them, and others at the next attempt. */
export function someOf<T>(all: readonly T[]): T[] {
  const step = Math.ceil(all.length / mostWitnesses);
  const first = Math.floor(Math.random() * step);
  return all.filter((_, at) => at % step === first);
}

export class TableLoader {
  readonly #table: Table;
  readonly #writer: TableWriter;
  readonly #plant: string;
  readonly #likely: () => Promise<readonly Row[]>;
  /** The last row that the table took. */
  #taken: Row | undefined;
  /** The largest batch that was refused since then. */
  #refused: readonly Row[] = [];

  /** `likely` gives rows such as are yet to come. */
  constructor(table: Table, writer: TableWriter, plant: string, likely: () => Promise<readonly Row[]>) {
    this.#table = table;
    this.#writer = writer;
    this.#plant = plant;
    this.#likely = likely;
  }

  async load(rows: readonly Row[]): Promise<void> {
    const { title } = this.#table;
    let refusal = await refusalOf(this.#writer.store(rows));
    // The host drops nothing until it is down to one row.
    if (refusal !== undefined && rows.length === 1) {
      if (!(await this.#takesAnother()))
        throw new Error(`the table ${title} refuses every row that was tried, so they wait: ${refusal.message}`);
      // The table may have been mended just now.
      refusal = await refusalOf(this.#writer.store(rows));
    }
    if (refusal === undefined) {
      this.#taken = rows.at(-1);
      this.#refused = [];
      return;
    }
    if (rows.length > this.#refused.length) this.#refused = rows;
    throw new Refusal(`the table ${title} refuses it: ${refusal.message}`);
  }

  /** Whether the table would take some other row of this plant, were it of this moment. */
  async #takesAnother(): Promise<boolean> {
    const { columns, unused } = this.#table;
    for await (const witness of this.#witnesses()) {
      const fresh = columns.map(({ name, kind }, at) =>
        kind === 'time' ? Date.now() : (unused[name] ?? witness[at] ?? null),
      );
      if ((await refusalOf(this.#writer.rehearse(fresh))) !== undefined) continue;
      this.#taken = witness;
      return true;
    }
    return false;
  }

  async *#witnesses(): AsyncGenerator<Row> {
    if (this.#taken !== undefined) yield this.#taken;
    yield* someOf(this.#refused);
    yield* someOf(await this.#likely());
    const stored = await this.#writer.storedRow(this.#plant);
    if (stored !== undefined) yield stored;
  }
}
