import { messageOf } from '../../../libs/core/values/status.ts';
import { hashPlantText } from '../../../libs/plant/generations/last-given.ts';
import { readMountedPlant, stampOf } from './mounted-plant.ts';

export type Content = { readonly hash: string } & ({ readonly text: string } | { readonly error: string });

/**
 * Gives a function to call at intervals. It answers undefined until the file has stood still from one call to the
 * next, because half a plant may well be a valid one. The same content is the same object.
 */
export function watchMountedPlant(path: string): () => Promise<Content | undefined> {
  let seen: string | undefined;
  let read: string | undefined;
  let content: Content | undefined;
  return async () => {
    const [before, stamp] = [seen, await stampOf(path)];
    seen = stamp;
    if (stamp !== before) return undefined;
    if (stamp === read) return content;
    const next = await readMountedPlant(path).then(
      (text): Content => ({ text, hash: hashPlantText(text) }),
      (error: unknown): Content => ({ error: messageOf(error), hash: messageOf(error) }),
    );
    if ((await stampOf(path)) !== stamp) return undefined;
    read = stamp;
    if (next.hash !== content?.hash) content = next;
    return content;
  };
}
