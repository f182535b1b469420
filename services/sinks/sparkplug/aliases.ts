import { createHash } from 'node:crypto';

/** Those below are the node's own. */
const lowest = 16;
/** What six bytes of a varint hold. */
const span = 2 ** 42;

/**
 * Gives each device a run of aliases, at a place that is a hash of its metrics' names and datatypes. So an alias from
 * a birth with other metrics is unknown, and not another tag's, whatever was restarted or restored in between.
 */
export class Aliases {
  readonly #runs = new Map<string, readonly [first: number, end: number]>();

  /**
   * The first of the device's aliases. `births` counts its earlier DBIRTHs since the NBIRTH: Tahu takes a DBIRTH that
   * repeats an alias for a fault, and asks for a rebirth of the whole node.
   */
  take(device: string, metrics: readonly { name: string; datatype: { code: number } }[], births: number): number {
    const layout = JSON.stringify([device, births, metrics.map(({ name, datatype }) => [name, datatype.code])]);
    for (let hash = createHash('sha256').update(layout).digest(); ; hash = createHash('sha256').update(hash).digest()) {
      const first = lowest + (hash.readUIntBE(0, 6) % span);
      const end = first + metrics.length;
      if ([...this.#runs.values()].some((run) => first < run[1] && run[0] < end)) continue;
      this.#runs.set(device, [first, end]);
      return first;
    }
  }
}
