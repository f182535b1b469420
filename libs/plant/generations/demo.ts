import type { Manifest } from './store.ts';

/** The note by which `up` knows a generation for the demo as it wrote it. */
export const demoNote = 'the demo plant, published by tagbridge up';

export function isDemo(manifest: Pick<Manifest, 'note'>): boolean {
  return manifest.note === demoNote;
}
