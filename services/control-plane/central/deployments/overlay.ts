// Lays the shared definitions over a site's document.
import { ManagementError } from '../../../../libs/data/management/error.ts';
import { contentId } from '../../../../libs/plant/generations/stored-blob.ts';
import type { Parts } from '../../control-plane.ts';
import { overlayAtSite } from '../../site/deploy-methods.ts';
import type { OverlayOptions, SitePlant } from '../../workshop/shared-jobs.ts';
import type { Centre } from '../centre.ts';
import { isUnanswered } from './baselines.ts';
import type { Base } from './documents.ts';

export type Overlay = (site: string, base: Base, options: Omit<OverlayOptions, 'placed'>) => Promise<SitePlant>;

const overlayMs = 120_000;

/** A site of a newer release may have keys that the centre does not know, so what fails here is put to the site. */
export function overlayWith(
  { workshop }: Parts<'workshop'>,
  { calls }: Pick<Centre, 'calls'>,
  shared: Uint8Array,
): Overlay {
  return async (site, { source, placed }, options) => {
    try {
      return await workshop.run('overlay', source, shared, { placed, ...options });
    } catch (refusal) {
      if (!(refusal instanceof ManagementError) || refusal.code !== 'INVALID_PLANT') throw refusal;
      const texts = { document: await workshop.run('unpack', source), shared: await workshop.run('unpack', shared) };
      const request = { ...texts, placed, ...options };
      const { document, ...laid } = await calls
        .call(site, overlayAtSite, request, { timeoutMs: overlayMs })
        .catch((error: unknown) => {
          throw isUnanswered(error) || (error instanceof ManagementError && error.code === 'UNSUPPORTED')
            ? refusal
            : error;
        });
      return { ...laid, source: await workshop.run('pack', document), sourceId: contentId(document) };
    }
  };
}
