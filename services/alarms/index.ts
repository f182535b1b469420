import { alarmLease, alarmLog, alarmReplies, alarmRequests, alarmsBucket } from '../../libs/data/alarms/stores.ts';
import { usesTags } from '../../libs/data/tag-access/stores.ts';
import type { ServiceEntry } from '../../libs/plant/generations/service-entry.ts';
import { followsGenerations } from '../../libs/plant/generations/stores.ts';

export const alarms: ServiceEntry = {
  name: 'alarms',
  rights: [
    followsGenerations,
    usesTags,
    { read: [alarmRequests], write: [alarmsBucket, alarmLease, alarmLog, alarmReplies] },
  ],
  usedBy: (plant) => plant.alarms !== undefined,
  load: async () => (await import('./service.ts')).alarmsService,
};
