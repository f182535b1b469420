// Tells the centre what this site runs, and takes its deployments.

import { allows } from '../../../libs/data/link/site.ts';
import type { Manifest } from '../../../libs/plant/generations/store.ts';
import type { Parts } from '../control-plane.ts';
import { findManifest, sourceOf } from '../plants.ts';
import type { Agent } from './agent.ts';
import {
  applyStep,
  checkStep,
  getDocument,
  getRuns,
  overlayAtSite,
  type Running,
  runsNotice,
  type SiteRuns,
  undoStep,
} from './deploy-methods.ts';
import { createSteps, type StepPart } from './deploy-steps.ts';

const retellMs = 15_000;

export function serveDeployments(plane: Parts<StepPart>, agent: Agent): void {
  const { generations, rollouts, context } = plane;
  const { server } = agent;
  let last: Running | undefined;

  async function describe(generation: number | undefined): Promise<Running | null> {
    if (generation === undefined) return null;
    if (last?.generation === generation) return last;
    const [manifest, rollout] = await Promise.all([generations.manifest(generation), rollouts.get(generation)]);
    last = runningOf(manifest, rollout?.step !== undefined);
    return last;
  }

  /** A generation that may yet be rolled back does not count. */
  async function running(): Promise<Running | null> {
    const latest = (await rollouts.latest())?.value;
    if (latest === undefined) return describe((await generations.target())?.live);
    return describe(latest.state === 'Completed' ? latest.generation : latest.previous);
  }

  async function runs(): Promise<SiteRuns> {
    return { membership: agent.membership, deployable: allows(agent.rights(), 'deploy'), running: await running() };
  }

  let told: string | undefined;
  async function tell(again: boolean): Promise<void> {
    try {
      const now = await runs();
      if (again || JSON.stringify(now) !== told) server.tell(runsNotice, now);
      told = JSON.stringify(now);
    } catch (err) {
      context.log.debug({ err }, 'could not tell the centre what runs here');
    }
  }

  const steps = createSteps(plane, agent, describe);
  server.serve(getRuns, runs);
  server.serve(getDocument, async ({ generation }) => ({
    document: await plane.workshop.run('unpack', await sourceOf(plane, await findManifest(plane, generation))),
  }));
  server.serve(overlayAtSite, async ({ document, shared, ...options }) => {
    const [own, library] = [await plane.workshop.run('pack', document), await plane.workshop.run('pack', shared)];
    const { source, placed, misfits } = await plane.workshop.run('overlay', own, library, options);
    return { document: await plane.workshop.run('unpack', source), placed, misfits };
  });
  server.serve(checkStep, steps.check);
  server.serve(applyStep, steps.apply);
  server.serve(undoStep, steps.undo);

  const watch = rollouts.watch((latest) => void (latest?.finished && tell(false)));
  const timer = setInterval(tell, retellMs, true);
  server.signal.addEventListener('abort', () => {
    watch.close();
    clearInterval(timer);
  });
}

function runningOf({ number, sourceId, author, note, publishedAt }: Manifest, byCentre: boolean): Running {
  return { generation: number, content: sourceId, author, note, publishedAt, byCentre };
}
