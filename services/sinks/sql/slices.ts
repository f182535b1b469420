// The host never splits a scan, and a large device's may be more than a slow server stores within the timeout.
import type { TableWriter } from './engine.ts';

const [fewestRows, firstRows, mostRows] = [100, 1000, 20_000];

/** Stores in as many calls as the server's speed asks for. After a failure some rows may be stored, as after a crash. */
export function inSlices(store: TableWriter['store'], timeoutMs: number): TableWriter['store'] {
  let size = firstRows;
  return async (rows) => {
    for (let at = 0; at < rows.length; ) {
      const [slice, began] = [rows.slice(at, at + size), performance.now()];
      await store(slice);
      at += slice.length;
      const share = (performance.now() - began) / timeoutMs;
      if (share > 1 / 2) size = Math.max(slice.length >> 1, fewestRows);
      else if (share < 1 / 8 && slice.length === size) size = Math.min(2 * size, mostRows);
    }
  };
}
