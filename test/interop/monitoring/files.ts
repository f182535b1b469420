import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { load } from 'js-yaml';
import { packageRoot } from '../../../libs/platform/runtime/product.ts';

const folder = join(packageRoot, 'charts', 'tagbridge', 'files');

const rulesIn = (file: string) =>
  (load(readFileSync(file, 'utf8')) as { groups }).groups.flatMap((group) => group.rules);
const readDashboard = (name: string) => JSON.parse(readFileSync(join(folder, name), 'utf8'));

export const alertsFile = join(folder, 'alerts.yaml');
export const rules = rulesIn(alertsFile);
export const dashboard = readDashboard('dashboard.json');

/** A centre has these too. */
export const siteAlertsFile = join(folder, 'site-alerts.yaml');
export const siteRules = rulesIn(siteAlertsFile);
export const siteDashboard = readDashboard('site-dashboard.json');
