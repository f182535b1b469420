import { alarmReplies, alarmRequests } from '../../libs/data/alarms/stores.ts';
import { automationReplies, automationRequests } from '../../libs/data/automation/stores.ts';
import { historyReplies, historyRequests } from '../../libs/data/history/stores.ts';
import { fromSites, heldSites, sitesBucket, toSite } from '../../libs/data/link/stores.ts';
import { sinksReplies, sinksRequests } from '../../libs/data/sinks/stores.ts';
import { usesTags } from '../../libs/data/tag-access/stores.ts';
import type { ServiceEntry } from '../../libs/plant/generations/service-entry.ts';
import { followsGenerations } from '../../libs/plant/generations/stores.ts';
import { deploymentBlobs, deploymentsBucket } from './central/deployments/stores.ts';
import { siteReportsBucket } from './central/health/stores.ts';
import type { LoadAssets } from './console/pages.ts';
import * as stores from './stores.ts';

/** The console is a service of its own folder, which the CLI brings. */
export const controlPlane = (loadAssets: LoadAssets): ServiceEntry => ({
  name: 'control-plane',
  rights: [
    followsGenerations,
    usesTags,
    { write: Object.values(stores) },
    { write: [siteReportsBucket] },
    { read: [alarmReplies, historyReplies, automationReplies, sinksReplies] },
    { write: [alarmRequests, historyRequests, automationRequests, sinksRequests] },
    { read: [toSite, fromSites, heldSites], write: [sitesBucket, toSite, fromSites, heldSites] },
    { write: [deploymentsBucket, deploymentBlobs] },
  ],
  load: async (product) => (await import('./service.ts')).createControlPlane(product, loadAssets),
});
