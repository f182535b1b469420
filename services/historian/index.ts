import { alarmLog } from '../../libs/data/alarms/stores.ts';
import { historyReplies, historyRequests } from '../../libs/data/history/stores.ts';
import { readsJournal } from '../../libs/data/journal/stores.ts';
import type { ServiceEntry } from '../../libs/plant/generations/service-entry.ts';
import { followsGenerations } from '../../libs/plant/generations/stores.ts';

export const historian: ServiceEntry = {
  name: 'historian',
  rights: [followsGenerations, readsJournal, { read: [alarmLog, historyRequests], write: [historyReplies] }],
  usedBy: (plant) => plant.history !== undefined,
  files: { historyFile: 'history/history.sqlite' },
  load: async () => (await import('./service.ts')).historianService,
};
