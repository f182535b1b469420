import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { load } from 'js-yaml';
import { packageRoot } from '../../../libs/platform/runtime/product.ts';

const folder = join(packageRoot, 'charts', 'tagbridge', 'files');

export const alertsFile = join(folder, 'alerts.yaml');
export const rules = (load(readFileSync(alertsFile, 'utf8')) as { groups }).groups.flatMap((group) => group.rules);
export const dashboard = JSON.parse(readFileSync(join(folder, 'dashboard.json'), 'utf8'));
