import type { JsonSample } from '../../core/values/json-value.ts';
import type { TagType } from '../../core/values/value.ts';

/** A line of ExportHistory. Each tag has one at least, and its pages come together and in order. */
export interface ExportPage {
  readonly path: string;
  /** This tag's place among `tags`, from 1. */
  readonly tag: number;
  readonly tags: number;
  /** The type that the tag has now. Absent once it has left the plant, and for an average or a total. */
  readonly type?: TagType | undefined;
  readonly samples?: readonly JsonSample[];
  /** With `packed`, in place of `samples`: what `encodeSamples` gives, in base64. */
  readonly packed?: string;
  /** Without an aggregate: changes after this time have yet to reach the historian. */
  readonly knownUntil?: string | undefined;
  /** Set on the last page of all. */
  readonly last?: true;
}
