import type { TagConfig } from '../../core/model/device.ts';
import type { Plant } from '../model/plant.ts';
import type { GenerationDevice } from './generation.ts';
import { contentId, packBlob } from './stored-blob.ts';

/** A plant without its bulk: the tag lists and the source document are named by their hashes. */
export interface PlantOutline {
  readonly plant: Plant<GenerationDevice>;
  readonly sourceId: string;
}

export interface PackedPlant extends PlantOutline {
  /** The tag lists and the source document, by blob name, less those known to be stored. */
  readonly blobs: ReadonlyMap<string, Uint8Array>;
}

export const blobNames = {
  manifest: (generation: number): string => `generation-${generation}`,
  tags: (layoutId: string): string => `tags-${layoutId}`,
  source: (sourceId: string): string => `source-${sourceId}`,
};

export function blobNamesOf({ plant, sourceId }: PlantOutline): Set<string> {
  return new Set([blobNames.source(sourceId), ...plant.devices.map((device) => blobNames.tags(device.layoutId))]);
}

export function packPlant(document: unknown, plant: Plant, stored: ReadonlySet<string> = new Set()): PackedPlant {
  const blobs = new Map<string, Uint8Array>();
  const add = (content: unknown, nameOf: (id: string) => string): string => {
    const json = JSON.stringify(content);
    const id = contentId(json);
    if (!stored.has(nameOf(id)) && !blobs.has(nameOf(id))) blobs.set(nameOf(id), packBlob(json));
    return id;
  };
  // Devices of one template may share one array.
  const layoutIds = new Map<readonly TagConfig[], string>();
  const devices = plant.devices.map(({ tags, ...device }) => {
    const layoutId = layoutIds.get(tags) ?? add(tags, blobNames.tags);
    layoutIds.set(tags, layoutId);
    return { ...device, layoutId, tagCount: tags.length };
  });
  // Through JSON, so that it compares equal to its stored self.
  const outline = JSON.parse(JSON.stringify({ ...plant, devices })) as Plant<GenerationDevice>;
  return { plant: outline, sourceId: add(document, blobNames.source), blobs };
}
