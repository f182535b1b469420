// A deployment at a site is a generation like any other. Its rollout bears the step's id, which is how a step that is
// asked for twice is published once.
import { fromWirePrincipal, requireCentreRight } from '../../../libs/data/link/caller.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import type { Rollout } from '../../../libs/data/management/rollout.ts';
import { isDemo } from '../../../libs/plant/generations/demo.ts';
import type { PackedPlant } from '../../../libs/plant/generations/pack.ts';
import type { Manifest } from '../../../libs/plant/generations/store.ts';
import type { AuditEntry } from '../../../libs/security/audit/audit-log.ts';
import type { Parts } from '../control-plane.ts';
import { admitChange, asRefusal } from '../management/dispatch.ts';
import { compile, liveManifest } from '../plants.ts';
import { checkPublish, isSamePlant, type PublishRequest, publish } from '../publish.ts';
import { awaitRollout } from '../rollout/store.ts';
import type { Agent } from './agent.ts';
import {
  type Application,
  type Checked,
  mayReplace,
  type Proposal,
  type Running,
  type Step,
  type StepOutcome,
} from './deploy-methods.ts';

export type StepPart =
  'context' | 'audit' | 'generations' | 'rollouts' | 'externalIds' | 'workshop' | 'cluster' | 'plantFile';

export interface Steps {
  check(proposal: Proposal): Promise<Checked>;
  apply(application: Application, signal: AbortSignal): Promise<StepOutcome>;
  undo(step: Step, signal: AbortSignal): Promise<StepOutcome>;
}

/** The generation that a step made, or the live one if it had nothing to change. */
type Published = { readonly generation: number; readonly changed: boolean };

const mountedFile =
  'it also has a plant file of its own: the next change of that file replaces this deployment, and shows as drift';

export function createSteps(
  plane: Parts<StepPart>,
  agent: Pick<Agent, 'site' | 'rights'>,
  describe: (generation: number | undefined) => Promise<Running | null>,
): Steps {
  const { generations, rollouts, workshop } = plane;
  /** A request that a deposed leader sent may come after the one that undoes it. */
  const undone = new Set<string>();
  let queue: Promise<unknown> = Promise.resolve();

  function inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const done = queue.then(work);
    queue = done.catch(() => undefined);
    return done;
  }

  const rolloutOf = async (step: string): Promise<Rollout | undefined> =>
    (await rollouts.list()).find((rollout) => rollout.step === step);

  /** The site's own compare-and-set. What changes nothing needs no leave. */
  async function admit(live: Manifest | undefined, next: PackedPlant, replaces: Proposal['replaces']): Promise<void> {
    try {
      requireCentreRight(agent, 'deploy', 'a deployment');
      // The demo is nobody's work, and `up` writes it anew when a port has moved. An empty list allows nothing.
      if (replaces.includes(live?.sourceId ?? null) || (live && isDemo(live) && replaces.length > 0)) return;
      const runs = live ? `runs generation ${live.number}, by ${live.author},` : 'has no plant,';
      throw new ManagementError(
        'STALE',
        `it ${runs} which is not what the centre expected: see "tagbridge drift ${agent.site}"`,
      );
    } catch (refusal) {
      if (!(await isSamePlant(plane, live, next))) throw refusal;
    }
  }

  async function prepare(proposal: Omit<Proposal, 'principal'>, live: Manifest | undefined): Promise<PackedPlant> {
    const next = await compile(plane, { packed: await workshop.run('pack', proposal.document) }, live);
    const earlier = proposal.follows?.length ? await rollouts.list() : [];
    const hasTaken = (step: string): boolean =>
      earlier.some((each) => each.step === step && each.state === 'Completed');
    await admit(live, next, mayReplace(proposal, hasTaken));
    return next;
  }

  async function publishOnce(
    action: string,
    { step, deployment, principal, note }: Step,
    request: Pick<PublishRequest, 'force' | 'build'>,
  ): Promise<Published> {
    const earlier = await rolloutOf(step);
    if (earlier !== undefined) return { generation: earlier.generation, changed: true };
    const admission = await admitChange(plane, 'The deployment');
    const entry = { user: principal.name, via: 'centre', action };
    const entries: AuditEntry[] = [];
    const build: PublishRequest['build'] = async (live) => {
      // The control plane that led here before may have got it in meanwhile.
      if (await rolloutOf(step)) throw new ManagementError('TIMEOUT', 'another control plane has just published it');
      return request.build(live);
    };
    try {
      const published = await publish(plane, {
        ...request,
        build,
        principal: fromWirePrincipal(principal),
        note,
        step,
      });
      const entity = published.changed ? `generation:${published.generation}` : 'plant';
      entries.push({ ...entry, entity, outcome: 'OK', detail: { deployment, note } });
      return published;
    } catch (error) {
      const refusal = asRefusal(error, plane);
      // A problem may quote the document.
      const reason = refusal.problems ? `${refusal.problems.length} problems` : refusal.message;
      entries.push({ ...entry, entity: 'plant', outcome: refusal.code, detail: { deployment, error: reason } });
      throw refusal;
    } finally {
      await admission.record(entries);
    }
  }

  async function outcomeOf({ generation, changed }: Published, signal: AbortSignal): Promise<StepOutcome> {
    if (!changed) return { state: 'Unchanged', running: await describe(generation) };
    const rollout = await awaitRollout(rollouts, generation, signal);
    if (rollout === undefined)
      throw new ManagementError('TIMEOUT', `generation ${generation} is still being rolled out`);
    const state = rollout.state === 'Completed' ? 'Completed' : 'RolledBack';
    return { state, running: await describe(generation), error: rollout.error, warnings: [...rollout.warnings] };
  }

  /** Resolves to the step's rollout once that has ended, which it hastens. */
  async function stop({ step, deployment }: Step, signal: AbortSignal): Promise<Rollout | undefined> {
    const rollout = await inTurn(() => rolloutOf(step));
    if (rollout === undefined || rollout.finished) return rollout;
    const error = `the centre stopped deployment ${deployment}`;
    let latest = await rollouts.latest();
    while (latest?.value.step === step && !(await rollouts.advance(latest, { type: 'Failed', error }))) {
      latest = await rollouts.latest();
    }
    await outcomeOf({ generation: rollout.generation, changed: true }, signal);
    return rollouts.get(rollout.generation);
  }

  async function plantBefore(previous: number | undefined, { plant }: Manifest): Promise<PackedPlant> {
    if (previous !== undefined) return { ...(await generations.manifest(previous)), blobs: new Map() };
    // A generation cannot be taken back, so the nearest to no plant is one without devices.
    return compile(plane, { text: JSON.stringify({ plant: plant.name, groups: {} }) });
  }

  return {
    async check(proposal) {
      const live = await liveManifest(plane);
      const principal = fromWirePrincipal(proposal.principal);
      try {
        const summary = await checkPublish(plane, principal, live, await prepare(proposal, live), proposal.mostLines);
        const warnings = plane.plantFile && summary !== undefined ? [mountedFile] : [];
        return {
          changed: summary !== undefined,
          summary: summary ?? '',
          warnings,
          running: await describe(live?.number),
        };
      } catch (error) {
        if (error instanceof ManagementError && error.code === 'UNAUTHORIZED') {
          const entry = { user: principal.name, via: 'centre', action: 'Deploy', entity: 'plant' };
          plane.audit.note({ ...entry, outcome: error.code, detail: { error: error.message } });
        }
        throw error;
      }
    },
    async apply(application, signal) {
      const published = await inTurn(() => {
        if (undone.has(application.step)) throw new ManagementError('FAILED', 'the centre has stopped this deployment');
        return publishOnce('Deploy', application, {
          force: application.force,
          build: (live) => prepare(application, live),
        });
      });
      return outcomeOf(published, signal);
    },
    async undo(step, signal) {
      undone.add(step.step);
      const rollout = await stop(step, signal);
      if (rollout?.state !== 'Completed') return { state: 'Unchanged', running: null, error: rollout?.error };
      const made = await generations.manifest(rollout.generation);
      // Whoever could make the change may take exactly that back, as a rollout's own rollback does.
      const back = { ...step, step: `${step.step}/undo`, principal: { ...step.principal, scope: undefined } };
      const buildBefore = async (live: Manifest | undefined): Promise<PackedPlant> => {
        const before = await plantBefore(rollout.previous, made);
        await admit(live, before, [made.sourceId]);
        return before;
      };
      const published = await inTurn(() => publishOnce('UndoDeploy', back, { force: true, build: buildBefore }));
      return outcomeOf(published, signal);
    },
  };
}
