import { splitTagPath } from '../../core/model/device.ts';

/** One of a call's paths: its place in the call, and the tag's name within its device. */
export interface Wanted {
  readonly at: number;
  readonly name: string;
}

export function byDevice(paths: readonly string[]): Map<string, Wanted[]> {
  const devices = new Map<string, Wanted[]>();
  for (const [at, path] of paths.entries()) {
    const [device, name] = splitTagPath(path);
    const wanted = devices.get(device);
    if (wanted === undefined) devices.set(device, [{ at, name }]);
    else wanted.push({ at, name });
  }
  return devices;
}

/** Runs `work` for all devices side by side, and puts its results back in the order of the paths. */
export async function forEachDevice<Result>(
  paths: readonly string[],
  work: (device: string, wanted: readonly Wanted[]) => Promise<readonly Result[]>,
): Promise<Result[]> {
  const results = new Array<Result>(paths.length);
  await Promise.all(
    [...byDevice(paths)].map(async ([device, wanted]) => {
      const answers = await work(device, wanted);
      for (const [place, { at }] of wanted.entries()) results[at] = answers[place] as Result;
    }),
  );
  return results;
}

/** How long an owner may take: a connect, the request that is under way, its own, and the way there and back. */
export function ownerTimeoutMs(deviceTimeoutMs: number, requests: number): number {
  return 3 * deviceTimeoutMs + 2000 + 100 * requests;
}
