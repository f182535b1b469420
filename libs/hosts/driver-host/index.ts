import { writesJournal } from '../../data/journal/stores.ts';
import { claimsBucket, demandSubject, framesSubject, hostsBucket, usesTags } from '../../data/tag-access/stores.ts';
import type { ServiceEntry } from '../../plant/generations/service-entry.ts';
import { followsGenerations } from '../../plant/generations/stores.ts';
import { apiKeysBucket } from '../../security/auth/stores.ts';
import { membersBucket } from './stores.ts';

export const driver: ServiceEntry = {
  name: 'driver',
  rights: [
    followsGenerations,
    usesTags,
    writesJournal,
    {
      read: [apiKeysBucket, demandSubject],
      write: [membersBucket, claimsBucket, hostsBucket, framesSubject],
    },
  ],
  load: async () => (await import('./service.ts')).driverService,
};
