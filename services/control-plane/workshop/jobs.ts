// Work whose time grows with the plant. Arguments and results are text, packed bytes and outlines, which cross
// between threads cheaply.

import type { ProtocolRegistry } from '../../../libs/core/driver-api/definition.ts';
import type { TagConfig } from '../../../libs/core/model/device.ts';
import type { GenerationDevice } from '../../../libs/plant/generations/generation.ts';
import { blobNames, type PackedPlant, type PlantOutline, packPlant } from '../../../libs/plant/generations/pack.ts';
import { packBlob, unpackBlob } from '../../../libs/plant/generations/stored-blob.ts';
import { dumpPlant } from '../../../libs/plant/loader/dump.ts';
import {
  type PlantDocument,
  PlantError,
  type PlantProblem,
  parsePlant,
  resolvePlant,
  withLines,
} from '../../../libs/plant/loader/load.ts';
import type { Finding } from '../../../libs/plant/loader/problems.ts';
import type { Plant } from '../../../libs/plant/model/plant.ts';
import { type Comparison, comparePlants } from '../diff/diff.ts';
import { type DocumentJobs, documentJobs } from './document-jobs.ts';
import { applyEdit, type Edit, readPart, stillUsed } from './edit.ts';
import { createImportJobs, type ImportJobs } from './import-jobs.ts';
import { refusingProblems } from './refusal.ts';
import { createSharedJobs, type SharedJobs } from './shared-jobs.ts';

/** A plant file's text, or a stored document with an optional change to it. */
export type PlantSource = (
  | { readonly text: string; readonly file?: string | undefined }
  | { readonly packed: Uint8Array; readonly edit?: Edit | undefined }
) & {
  /** Default: a library at a centre, and a plant elsewhere. */
  readonly as?: DocumentKind;
};

export type DocumentKind = 'plant' | 'library';

export type { Comparison };

export interface Jobs extends DocumentJobs, ImportJobs, SharedJobs {
  /** Checks and packs a plant, leaving out the blobs named in `stored`. */
  compile(source: PlantSource, stored: ReadonlySet<string>): PackedPlant;
  /** Checks a plant and packs its document alone. */
  check(source: PlantSource): Uint8Array;
  /** `blobs` holds the tag lists of the devices that are not the same on both sides; the others count as empty. */
  compare(before: PlantOutline | undefined, after: PlantOutline, blobs: ReadonlyMap<string, Uint8Array>): Comparison;
  dump(packed: Uint8Array): string;
  /** Finds the line of each finding in a plant file. */
  locate(findings: readonly Finding[], text: string, file: string | undefined): PlantProblem[];
  /** A part of a stored document, with `omit` left out of it. */
  part(packed: Uint8Array, path: readonly string[], omit?: string): unknown;
}

export function createJobs(protocols: ProtocolRegistry, kind: DocumentKind = 'plant'): Jobs {
  function resolve(source: PlantSource): { document: unknown; plant: Plant } {
    const library = (source.as ?? kind) === 'library';
    return refusingProblems(() => {
      if ('text' in source) return parsePlant(source.text, { file: source.file, protocols, library });
      const document = unpackBlob<object>(source.packed);
      if (source.edit !== undefined) applyEdit(document, source.edit);
      const problems = source.edit === undefined ? [] : stillUsed(document, source.edit);
      try {
        const plant = resolvePlant(document, protocols, { library });
        // In a plant, a user that does not run, such as an unused template's script, is no obstacle.
        if (!library || problems.length === 0) return { document, plant };
      } catch (error) {
        if (!(error instanceof PlantError)) throw error;
        problems.push(...error.problems);
      }
      throw new PlantError(problems);
    });
  }

  return {
    ...documentJobs,
    ...createImportJobs(protocols),
    ...createSharedJobs(protocols),
    compile(source, stored) {
      const { document, plant } = resolve(source);
      return packPlant(document, plant, stored);
    },
    check: (source) => packBlob(JSON.stringify(resolve(source).document)),
    compare(before, after, blobs) {
      const lists = new Map<string, TagConfig[]>();
      const tagsOf = ({ layoutId }: GenerationDevice): TagConfig[] => {
        const bytes = blobs.get(blobNames.tags(layoutId));
        const tags = lists.get(layoutId) ?? (bytes === undefined ? [] : unpackBlob<TagConfig[]>(bytes));
        lists.set(layoutId, tags);
        return tags;
      };
      const expand = ({ plant }: PlantOutline): Plant => ({
        ...plant,
        devices: plant.devices.map((device) => {
          const { layoutId: _id, tagCount: _count, ...config } = device;
          return { ...config, tags: tagsOf(device) };
        }),
      });
      return comparePlants(before && expand(before), expand(after));
    },
    locate: withLines,
    dump: (packed) => dumpPlant(unpackBlob<PlantDocument>(packed)),
    part: (packed, path, omit) => readPart(unpackBlob(packed), path, omit),
  };
}
