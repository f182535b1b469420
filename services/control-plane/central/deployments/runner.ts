// Drives every deployment that has something left to do, from whatever state it is stored in, while this control plane
// leads.
import { counted } from '../../../../libs/core/text/counted.ts';
import { messageOf } from '../../../../libs/core/values/status.ts';
import type { Entry } from '../../../../libs/platform/bus/types.ts';
import type { Parts } from '../../control-plane.ts';
import { drive, untilWoken } from '../../rollout/drive.ts';
import type { Centre } from '../centre.ts';
import { type Baselines, isUnanswered } from './baselines.ts';
import {
  commandsOf,
  type DeploymentCommand,
  type DeploymentEvent,
  hasEnded,
  isOpen,
  isUnderWay,
  type SiteEvent,
  transition,
} from './machine.ts';
import { mustWait, observe, type Part } from './observe.ts';
import { createReaches, type Reaches } from './reach.ts';
import type { Deployment } from './records.ts';
import { createSiteSteps } from './site-steps.ts';
import type { DeploymentStore } from './store.ts';

export type RunnerPart = 'context' | 'leadership' | 'audit' | 'events' | 'generations' | 'workshop';

/** What one term as leader knows and the store does not. */
interface Term {
  readonly reaches: Reaches;
  /** The ids of the deployments that an earlier term left unfinished. */
  readonly resumed: ReadonlySet<string>;
  /** By deployment and command. */
  readonly sent: Map<string, Sent>;
  storedAt: number;
}

interface Sent {
  readonly stopper: AbortController;
  answer?: SiteEvent;
}

/** Answers are stored together, at the end of their wave or after this long. One that is lost is asked for again. */
const gatherMs = 1000;
const pollMs = 250;
const pendingPollMs = 2000;
const settleMs = 20;

export function runDeployments(
  plane: Parts<RunnerPart>,
  centre: Pick<Centre, 'sites' | 'calls'>,
  store: DeploymentStore,
  baselines: Baselines,
): void {
  const { log } = plane.context;
  const steps = createSiteSteps(plane, centre, store, baselines);
  let term: Term | undefined;

  async function announce({ id, number, kind, state, author, error, sites }: Deployment): Promise<void> {
    const pending = sites.filter((step) => step.state === 'Pending' || step.state === 'RevertPending').length;
    const begun = `${kind} by ${author}, for ${counted(sites.length, 'site')}`;
    const detail = state === 'Deploying' ? begun : (error ?? `${counted(pending, 'site')} pending`);
    const message = `${state}: ${detail}`;
    log.info({ deployment: number }, `deployment ${message}`);
    await plane.events.record({ kind: 'rollout', subject: `deployment:${number}`, message }, `${id}-${state}`);
  }

  function audit({ id, number, author, state, error, sites }: Deployment): Promise<void> {
    const entry = {
      user: author,
      via: 'rollout',
      action: 'Deployment',
      entity: `deployment:${number}`,
      outcome: state,
    };
    return plane.audit.record({ ...entry, detail: { sites: sites.map(({ site }) => site), error } }, id);
  }

  /** The deployment's own records tell of the sites that took it in time. */
  function report({ deployment: { number, author, finished }, step }: Part, event: SiteEvent): void {
    const error = 'error' in event ? event.error : undefined;
    const isNews = finished ? event.type !== 'Superseded' : event.type === 'Refused' || event.type === 'NotUndone';
    if (!isNews) return;
    const outcome = event.type === 'Applied' ? 'Deployed' : event.type === 'Undone' ? 'Reverted' : 'Failed';
    const entity = `site:${step.site}`;
    const message = `deployment ${number} ${outcome}${error === undefined ? '' : `: ${error}`}`;
    plane.events.note({ kind: 'site', subject: entity, message });
    plane.audit.note({
      user: author,
      via: 'rollout',
      action: 'Deployment',
      entity,
      outcome,
      detail: { deployment: number, error },
    });
  }

  async function call(
    type: 'Apply' | 'Undo',
    part: Part,
    { reaches }: Term,
    signal: AbortSignal,
  ): Promise<SiteEvent | undefined> {
    const { site } = part.step;
    try {
      const event = await steps[type](part, signal);
      reaches.answered(site);
      report(part, event);
      return event;
    } catch (error) {
      if (signal.aborted) return undefined;
      log[isUnanswered(error) ? 'info' : 'warn'](
        { site },
        `deployment ${part.deployment.number} has no answer: ${messageOf(error)}`,
      );
      reaches.failed(site);
      return undefined;
    }
  }

  async function keepBaseline({ deployment, step }: Part): Promise<SiteEvent | undefined> {
    try {
      await baselines.keep(deployment, step);
      return { type: 'Kept', site: step.site };
    } catch (err) {
      log.warn({ err, site: step.site }, 'could not store its baseline');
      return undefined;
    }
  }

  async function send(command: DeploymentCommand, deployment: Deployment, key: string, current: Term): Promise<void> {
    const sent: Sent = { stopper: new AbortController() };
    if (!('step' in command)) {
      await (command.type === 'Announce' ? announce(deployment) : audit(deployment));
      return void current.sent.set(key, sent);
    }
    const { type, step } = command;
    const part = { deployment, step };
    if (type !== 'KeepBaseline' && current.reaches.of(step, false) !== 'Reachable') return;
    if (type === 'Apply' && mustWait(part, store.parts())) return;
    current.sent.set(key, sent);
    const work = type === 'KeepBaseline' ? keepBaseline(part) : call(type, part, current, sent.stopper.signal);
    void work.then((answer) => {
      if (answer !== undefined) sent.answer = answer;
      else if (current.sent.get(key) === sent) current.sent.delete(key);
      if (answer !== undefined) wakeSoon();
    });
  }

  async function advance(entry: Entry<Deployment>, current: Term, wanted: Set<string>): Promise<void> {
    const deployment = entry.value;
    const events: DeploymentEvent[] = [];
    for (const command of commandsOf(deployment)) {
      const key = `${deployment.id} ${command.type} ${'step' in command ? command.step.site : deployment.state}`;
      wanted.add(key);
      if (!current.sent.has(key)) await send(command, deployment, key, current);
      const answer = current.sent.get(key)?.answer;
      if (answer !== undefined) events.push(answer);
    }
    const isResumed = !deployment.finished && current.resumed.has(deployment.id);
    events.push(...observe(deployment, store.parts(), (step) => current.reaches.of(step, isResumed)));
    if (hasEnded(deployment)) events.push({ type: 'Finished' });

    const next = transition(deployment, events, Date.now());
    if (next === deployment) return;
    const isBusy = next.sites.some(isUnderWay) || commandsOf(next).some(({ type }) => type === 'KeepBaseline');
    const mayGather = next.state === deployment.state && next.wave === deployment.wave && isBusy;
    if (mayGather && performance.now() - current.storedAt < gatherMs) return;
    await store.deployments.swap(String(deployment.number), next, entry);
    current.storedAt = performance.now();
  }

  async function turn(): Promise<number> {
    if (term === undefined) {
      await store.latest();
      const resumed = new Set(store.list().map(({ id }) => id));
      term = { reaches: createReaches(centre), resumed, sent: new Map(), storedAt: 0 };
    }
    const open = [...store.deployments.known.values()]
      .filter(({ value }) => !value.finished || value.sites.some((step) => isOpen(value, step)))
      .sort((a, b) => a.value.number - b.value.number);
    const wanted = new Set<string>();
    for (const entry of open) await advance(entry, term, wanted);
    for (const [key, { stopper }] of term.sent) {
      if (wanted.has(key)) continue;
      stopper.abort();
      term.sent.delete(key);
    }
    if (open.length === 0) return untilWoken;
    return open.some(({ value }) => !value.finished || value.sites.some(isUnderWay)) ? pollMs : pendingPollMs;
  }

  function resign(): void {
    for (const { stopper } of term?.sent.values() ?? []) stopper.abort();
    term = undefined;
  }

  const wake = drive(plane, { name: 'deployment', turn, resign });
  let waking: NodeJS.Timeout | undefined;
  /** A turn looks at every site, so a wave's answers share one. */
  function wakeSoon(): void {
    if (waking !== undefined) return;
    waking = setTimeout(() => {
      waking = undefined;
      wake();
    }, settleMs);
  }
  store.deployments.onChange(wake);
  centre.calls.onPresence(wakeSoon);
  centre.sites.onChange(wakeSoon);
}
