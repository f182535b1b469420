// Every control plane gives the same figures, so a query takes their maximum.
import type { Registry } from 'prom-client';
import {
  deploymentStates,
  type SiteVersionRow,
  siteStateMeanings,
} from '../../../../libs/data/management/deployments.ts';
import { addGauge, type Series } from '../../../../libs/platform/runtime/metrics.ts';
import type { DeploymentStore } from './store.ts';

export function reportDeploymentMetrics(
  metrics: Registry,
  store: DeploymentStore,
  versions: () => SiteVersionRow[],
): void {
  const latest = () => store.list().at(-1);
  const gauge = (name: string, help: string, label: string, read: () => Series[]): void =>
    addGauge(metrics, name, help, read, [label]);

  addGauge(
    metrics,
    'tagbridge_deployment_number',
    "The number of a centre's latest deployment, or 0.",
    () => latest()?.number ?? 0,
  );
  gauge('tagbridge_deployment_state', '1 for the state that the latest deployment is in.', 'state', () => {
    const present = latest()?.state;
    return present === undefined ? [] : deploymentStates.map((state) => [{ state }, state === present]);
  });
  gauge('tagbridge_deployment_sites', 'The sites of the latest deployment in each state.', 'state', () => {
    const steps = latest()?.sites ?? [];
    return Object.keys(siteStateMeanings).map((state) => [
      { state },
      steps.filter((step) => step.state === state).length,
    ]);
  });
  gauge(
    'tagbridge_site_deployment_pending',
    '1 while a site is yet to take a deployment, or to be put back.',
    'site',
    () => versions().map(({ site, awaits }) => [{ site }, awaits !== null && awaits.state !== 'Failed']),
  );
  gauge('tagbridge_site_deployment_failed', '1 if the last deployment to a site failed there.', 'site', () =>
    versions().map(({ site, awaits }) => [{ site }, awaits?.state === 'Failed']),
  );
}
