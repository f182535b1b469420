// What the address space needs of the tags behind it. They are the plant's own, or a site's across the link.
import type { NodeId } from 'node-opcua';
import type { DeviceFeed, FeedListener } from '../../../libs/data/tag-access/types.ts';
import type { Generation, GenerationDevice } from '../../../libs/plant/generations/generation.ts';

/** A generation, down to its devices. */
export interface Outline extends Pick<Generation, 'number' | 'namespaces'> {
  readonly plant: {
    readonly devices: readonly Pick<GenerationDevice, 'name' | 'namespace' | 'area' | 'description'>[];
  };
}

export interface ServedFeed extends Omit<DeviceFeed, 'device'> {
  readonly device: Pick<GenerationDevice, 'name' | 'scan' | 'upstreamHistory'>;
  /** Set for a site's device, where only the tags that are demanded have samples. */
  readonly remote?: {
    readonly writable: boolean;
    /** Whether the tag's first sample is on its way. `changed` follows, whatever becomes of it. */
    isComing(index: number): boolean;
  };
}

export interface SourceListener extends FeedListener {
  /** Clients are told unless the list is empty, or `isNews` says otherwise: one that was merely fetched is none. */
  layout(isNews?: boolean): void;
}

export interface TagSource {
  openFeed(device: string, listener: SourceListener): Promise<ServedFeed>;
}

/** Where a site's plant stands in its centre's address space. */
export interface SitePlace {
  readonly site: string;
  /** The folder that stands in for Objects. */
  readonly root: NodeId;
  /** Whether the site may have tags in this device that the centre does not know of. */
  isInDoubt(device: string): boolean;
  /** Runs `raise`, whose events are only for those who may see the site. */
  announce(raise: () => void): void;
}
