// The leader learns what a site runs when it connects, and again whenever the site's word and the record differ.
import { messageOf } from '../../../../libs/core/values/status.ts';
import { ManagementError } from '../../../../libs/data/management/error.ts';
import type { Parts } from '../../control-plane.ts';
import { runsNotice, type SiteRuns } from '../../site/deploy-methods.ts';
import type { Centre } from '../centre.ts';
import { accountsFor, type Baselines, isUnanswered } from './baselines.ts';
import type { DeploymentStore } from './store.ts';

const sweepMs = 1000;
const retryMs = 5000;
const mostAtOnce = 32;

export function followBaselines(
  { context, leadership }: Parts<'context' | 'leadership'>,
  { sites, calls }: Pick<Centre, 'sites' | 'calls'>,
  store: DeploymentStore,
  baselines: Baselines,
): void {
  /** The sites to ask, each with the time from which it may be. */
  const due = new Map<string, number>();
  const asking = new Set<string>();
  /** What a site told that its record does not account for, or may not once a deployment has ended. */
  const told = new Map<string, SiteRuns>();

  function askSoon(name: string): void {
    if (!due.has(name)) due.set(name, 0);
    askDue();
  }

  function askDue(): void {
    if (!leadership.active || context.signal.aborted) return;
    for (const [name, from] of due) {
      if (asking.size >= mostAtOnce) return;
      if (asking.has(name) || from > performance.now()) continue;
      due.delete(name);
      if (calls.presence(name).connected) void ask(name);
    }
  }

  async function ask(name: string): Promise<void> {
    asking.add(name);
    try {
      await baselines.refresh(await sites.get(name));
    } catch (error) {
      const isFinal = error instanceof ManagementError && ['UNSUPPORTED', 'NOT_FOUND'].includes(error.code);
      if (!isFinal) due.set(name, performance.now() + retryMs);
      if (!isFinal && !isUnanswered(error))
        context.log.warn({ site: name }, `cannot learn what it runs: ${messageOf(error)}`);
    }
    asking.delete(name);
    askDue();
  }

  function check(name: string): void {
    const runs = told.get(name);
    if (runs === undefined || accountsFor(baselines.known(name), runs)) return;
    // What a deployment under way has put there is looked at again when that has ended.
    if (!(runs.running?.byCentre && baselines.isBusy(name))) askSoon(name);
  }

  calls.onPresence((name, { connected }) => {
    told.delete(name);
    if (connected) askSoon(name);
  });
  calls.onNotice(runsNotice, (name, runs) => {
    told.set(name, runs);
    check(name);
  });
  store.deployments.onChange((number) => {
    const deployment = store.deployments.known.get(number)?.value;
    if (deployment?.finished) for (const { site } of deployment.sites) check(site);
  });
  const askAll = (): void => {
    for (const { name } of sites.list()) askSoon(name);
  };
  leadership.onChange(askAll);
  askAll();
  const timer = setInterval(askDue, sweepMs);
  context.onStop('baselines', () => clearInterval(timer));
}
