import type { BrowseRow } from '../../../../../libs/data/management/results.ts';
import type { Keys, Schema } from '../../forms/schema.ts';

/** A device or a template: what has tags and alarms. */
export interface Holder {
  readonly definition: Keys;
  readonly tagSchema: Schema;
  /** Its own tags and those that it inherits, by their name within it. */
  readonly tags: readonly (Omit<BrowseRow, 'path' | 'kind'> & { readonly name: string })[];
  save(definition: Keys): Promise<unknown>;
}
