import { setFlagsFromString } from 'node:v8';

/**
 * Collects when the heap has grown this much past what was live; V8 would wait for up to 300%. Call it once the service
 * has loaded its code, since whatever is loaded after a change of V8's flags misses the compile cache.
 */
export function limitHeapGrowth(percent: number): void {
  setFlagsFromString(`--heap-growing-percent=${percent}`);
}

/**
 * Objects that wait some hundred milliseconds in a queue look long-lived to V8, which then makes their like in the old
 * generation, and has to mark the whole heap every few seconds to be rid of them. The same rule on when to call it holds.
 */
export function keepNewObjectsYoung(): void {
  setFlagsFromString('--no-allocation-site-pretenuring');
}
