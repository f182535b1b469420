import { alarmLog } from '../../libs/data/alarms/stores.ts';
import {
  automationBucket,
  automationLease,
  automationReplies,
  automationRequests,
  outboxBucket,
  scriptsLog,
} from '../../libs/data/automation/stores.ts';
import { usesTags } from '../../libs/data/tag-access/stores.ts';
import type { ServiceEntry } from '../../libs/plant/generations/service-entry.ts';
import { followsGenerations } from '../../libs/plant/generations/stores.ts';
import { runsAutomation } from '../../libs/plant/model/plant.ts';

export const automation: ServiceEntry = {
  name: 'automation',
  rights: [
    followsGenerations,
    usesTags,
    { read: [alarmLog, automationRequests] },
    { write: [automationBucket, outboxBucket, automationLease, scriptsLog, automationReplies] },
  ],
  usedBy: runsAutomation,
  load: async () => (await import('./service.ts')).automationService,
};
