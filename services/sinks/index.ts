import { alarmLog } from '../../libs/data/alarms/stores.ts';
import { followsJournal } from '../../libs/data/journal/stores.ts';
import { sinksBucket, sinksLease, sinksReplies, sinksRequests } from '../../libs/data/sinks/stores.ts';
import { usesTags } from '../../libs/data/tag-access/stores.ts';
import type { ServiceEntry } from '../../libs/plant/generations/service-entry.ts';
import { followsGenerations } from '../../libs/plant/generations/stores.ts';
import { sinkTypes } from './types.ts';

export const sinks: ServiceEntry = {
  name: 'sinks',
  rights: [
    followsGenerations,
    usesTags,
    followsJournal,
    { read: [alarmLog, sinksRequests] },
    { write: [sinksBucket, sinksLease, sinksReplies] },
  ],
  usedBy: (plant) => plant.sinks !== undefined,
  testSink: async (trial, log) => (await import('../../libs/hosts/sink-host/trial.ts')).trySink(sinkTypes, trial, log),
  load: async () => (await import('./service.ts')).sinksService,
};
