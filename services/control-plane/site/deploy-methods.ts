// How a centre learns what a site runs, and changes it. A document is a plant file as JSON text, and its content id is
// `contentId` of that text. A step is one deployment at one site: the site publishes it once, however often it is asked.
import { z } from 'zod';
import { wirePrincipal } from '../../../libs/data/link/caller.ts';
import type { LinkMethod, LinkNotice } from '../../../libs/data/link/types.ts';

const text = z.string().max(4096);
const generation = z.int().min(1);

const running = z.object({
  generation,
  content: z.string().max(64),
  author: text,
  note: text,
  /** Unix milliseconds. */
  publishedAt: z.number().min(0).max(8e15),
  /** Whether a step published it. */
  byCentre: z.boolean(),
});
export type Running = z.infer<typeof running>;

const siteRuns = z.object({
  membership: text,
  /** Whether it lets the centre deploy. */
  deployable: z.boolean(),
  /** Null without a plant. A generation counts once its rollout has completed. */
  running: running.nullable(),
});
export type SiteRuns = z.infer<typeof siteRuns>;

export const getRuns: LinkMethod<object, SiteRuns> = { name: 'deploy.runs', request: z.object({}), reply: siteRuns };

/** Sent after each change, and now and then in case that was lost. */
export const runsNotice: LinkNotice<SiteRuns> = { name: 'deploy.runs', body: siteRuns };

export const getDocument: LinkMethod<{ generation: number }, { document: string }> = {
  name: 'deploy.document',
  request: z.object({ generation }),
  reply: z.object({ document: z.string() }),
};

const names = z.array(z.string()).readonly();
const overlay = z.object({
  document: z.string(),
  shared: z.string(),
  placed: names,
  only: names.optional(),
  device: z.string().optional(),
});
const misfit = z.object({ definition: z.string(), leftOut: z.boolean(), message: z.string() });
const overlaid = z.object({ document: z.string(), placed: z.array(z.string()), misfits: z.array(misfit) });

/** Lays shared definitions over a document with the site's own release, and changes nothing. */
export const overlayAtSite: LinkMethod<z.infer<typeof overlay>, z.infer<typeof overlaid>> = {
  name: 'deploy.overlay',
  request: overlay,
  reply: overlaid,
};

const contents = z.array(z.string().nullable());

const proposal = z.object({
  principal: wirePrincipal,
  document: z.string(),
  /** The contents that it may replace; null is no plant. The site refuses with STALE if it runs another. */
  replaces: contents,
  /** Earlier steps that it builds on, oldest first. The `replaces` of the last that the site took holds instead. */
  follows: z.array(z.object({ step: text, replaces: contents })).optional(),
  /** How long a check's summary may be. */
  mostLines: z.int().min(2).optional(),
});
export type Proposal = z.infer<typeof proposal>;
export type Replaceable = Pick<Proposal, 'replaces' | 'follows'>;

/** Once a site has taken a step, it runs what came before that only by a person's choice, which is drift. */
export function mayReplace({ replaces, follows }: Replaceable, hasTaken: (step: string) => boolean): (string | null)[] {
  return follows?.findLast(({ step }) => hasTaken(step))?.replaces ?? replaces;
}

const checked = z.object({
  changed: z.boolean(),
  summary: z.string(),
  warnings: z.array(z.string()).optional(),
  running: running.nullable(),
});
export type Checked = z.infer<typeof checked>;

/** Refuses as `applyStep` would, and changes nothing. */
export const checkStep: LinkMethod<Proposal, Checked> = { name: 'deploy.check', request: proposal, reply: checked };

const stepOutcome = z.object({
  state: z.enum(['Completed', 'Unchanged', 'RolledBack']),
  /** The generation that the step made; if Unchanged, the one that runs. */
  running: running.nullable(),
  error: z.string().optional(),
  warnings: z.array(z.string()).optional(),
});
export type StepOutcome = z.infer<typeof stepOutcome>;

const step = z.object({ step: text, deployment: z.int(), principal: wirePrincipal, note: text });
export type Step = z.infer<typeof step>;

const application = z.object({ ...step.shape, ...proposal.shape, force: z.boolean() });
export type Application = z.infer<typeof application>;

/** Answers when the site's own rollout has ended. */
export const applyStep: LinkMethod<Application, StepOutcome> = {
  name: 'deploy.apply',
  request: application,
  reply: stepOutcome,
};

/** Puts back what the step replaced: Unchanged if it left nothing behind. From then on the site will not begin it. */
export const undoStep: LinkMethod<Step, StepOutcome> = { name: 'deploy.undo', request: step, reply: stepOutcome };
