// Carries one command out at one site, and turns the answer into an event.
import { cutText } from '../../../../libs/core/text/cut.ts';
import { ManagementError } from '../../../../libs/data/management/error.ts';
import type { Parts } from '../../control-plane.ts';
import { applyStep, type Step, undoStep } from '../../site/deploy-methods.ts';
import type { Centre } from '../centre.ts';
import { type Baselines, isUnanswered } from './baselines.ts';
import { findClashes } from './clashes.ts';
import { addBlobs, readBase, readShared } from './documents.ts';
import type { SiteEvent } from './machine.ts';
import type { Part } from './observe.ts';
import { overlayWith } from './overlay.ts';
import type { SiteRecord, SiteStep } from './records.ts';
import { replaceableNow } from './replaceable.ts';
import type { DeploymentStore } from './store.ts';

/** Each rejects if the outcome is not known. It is then learnt by asking again. */
export type SiteSteps = Record<'Apply' | 'Undo', (part: Part, signal: AbortSignal) => Promise<SiteEvent>>;

/** A site's rollout has its own limits, and the link ends a call to a site that falls silent. */
const stepMs = 15 * 60_000;
/** A deployment is one NATS message, whatever its sites say. */
const longestError = 600;
const longestWarning = 260;
const mostWarnings = 3;

export function fewWarnings(warnings: readonly string[]): string[] {
  const kept = warnings.slice(0, mostWarnings).map((warning) => cutText(warning, longestWarning));
  return warnings.length > mostWarnings ? [...kept, `and ${warnings.length - mostWarnings} more`] : kept;
}

export function createSiteSteps(
  plane: Parts<'generations' | 'workshop'>,
  { sites, calls }: Pick<Centre, 'sites' | 'calls'>,
  store: DeploymentStore,
  baselines: Baselines,
): SiteSteps {
  const stepOf = ({ deployment: { id, number, note }, step }: Part): Step => ({
    step: id,
    deployment: number,
    principal: step.principal,
    note: `Deployment ${number}${note === '' ? '' : `: ${note}`}`,
  });

  /** For a site that had never told what it runs when the deployment began. */
  async function layOver(
    { deployment, step }: Part,
    { baseline }: SiteRecord,
  ): Promise<Pick<SiteStep, 'placed' | 'warnings'> & { document: string }> {
    const overlay = overlayWith(plane, { calls }, await readShared(plane, deployment.shared));
    const plant = await overlay(step.site, await readBase(store, step.site, baseline), { only: deployment.only });
    const blobs = new Map<string, Uint8Array>();
    const ids = addBlobs(blobs, plant);
    const comparing = { plane, centre: { sites }, store, baselines };
    const found = await findClashes(comparing, [{ site: step.site, ...ids }], blobs, () => 'another site');
    const clashes = found.get(step.site) ?? [];
    const refusal = clashes.find(({ refused }) => refused);
    if (refusal !== undefined) throw new ManagementError('INVALID_PLANT', refusal.message);
    await store.keep(blobs);
    return { ...ids, warnings: [...clashes, ...plant.misfits].map(({ message }) => message) };
  }

  async function apply(part: Part, signal: AbortSignal): Promise<SiteEvent> {
    const { deployment, step } = part;
    const { site } = step;
    const record =
      (step.checked ? baselines.known(site) : undefined) ?? (await baselines.refresh(await sites.get(site)));
    const { baseline } = record;
    const {
      document,
      placed,
      warnings = [],
    } = step.document === undefined ? await layOver(part, record) : { ...step, document: step.document };
    const { replaces = [baseline.document], follows } = step;
    const request = {
      ...stepOf(part),
      document: await plane.workshop.run('unpack', await store.document(document)),
      // A step that may replace nothing is not begun, but one that was begun earlier still answers.
      ...(step.superseded
        ? { replaces: [] }
        : replaceableNow({ replaces, follows }, baseline, store.parts().get(step.siteId))),
      force: deployment.force,
    };
    const { state, running, error, ...outcome } = await calls.call(site, applyStep, request, {
      timeoutMs: stepMs,
      signal,
    });
    if (state === 'RolledBack' || running === null) {
      throw new ManagementError('FAILED', `generation ${running?.generation} was rolled back: ${error}`);
    }
    const result = { generation: running.generation, content: running.content };
    const all = fewWarnings([...warnings, ...(outcome.warnings ?? [])]);
    return { type: 'Applied', site, changed: state === 'Completed', result, document, placed, warnings: all };
  }

  async function undo(part: Part, signal: AbortSignal): Promise<SiteEvent> {
    const { site, siteId } = part.step;
    const request = { ...stepOf(part), note: `Deployment ${part.deployment.number} is rolled back` };
    const { state, running, error } = await calls.call(site, undoStep, request, { timeoutMs: stepMs, signal });
    if (state === 'RolledBack') throw new ManagementError('FAILED', error ?? 'its rollout failed');
    if (running !== null) {
      // A site that had no plant now has one without devices, which is no drift.
      await baselines.update({ name: site, id: siteId }, (record) =>
        record.baseline.content === null && record.drift === undefined
          ? { ...record, baseline: { ...record.baseline, content: running.content } }
          : undefined,
      );
    }
    return { type: 'Undone', site, generation: running?.generation, error: error && cutText(error, longestError) };
  }

  const refusing =
    (type: 'Refused' | 'NotUndone', work: SiteSteps['Apply']): SiteSteps['Apply'] =>
    (part, signal) =>
      work(part, signal).catch((error: unknown) => {
        // A fault at the site may have come after it published.
        if (!(error instanceof ManagementError) || isUnanswered(error) || error.code === 'INTERNAL') throw error;
        const { site, superseded } = part.step;
        if (superseded && type === 'Refused') return { type: 'Superseded', site };
        return { type, site, error: cutText(error.message, longestError) };
      });

  return { Apply: refusing('Refused', apply), Undo: refusing('NotUndone', undo) };
}
