import { alarmLease, alarmReplies, alarmRequests, alarmsBucket } from '../../libs/data/alarms/stores.ts';
import { historyReplies, historyRequests } from '../../libs/data/history/stores.ts';
import { fromSites, sitesBucket, toSite } from '../../libs/data/link/stores.ts';
import { usesTags } from '../../libs/data/tag-access/stores.ts';
import type { ServiceEntry } from '../../libs/plant/generations/service-entry.ts';
import { followsGenerations } from '../../libs/plant/generations/stores.ts';
import { directoryBucket, roleMappingsBucket, usersBucket } from '../../libs/security/auth/stores.ts';
import {
  certificatesBucket,
  seenCertificatesBucket,
  serverCertificateBucket,
} from '../../libs/security/opcua-certificates/stores.ts';
import { siteSpacesBucket } from './stores.ts';

export const facade: ServiceEntry = {
  name: 'facade',
  rights: [
    followsGenerations,
    usesTags,
    { read: [usersBucket, roleMappingsBucket, directoryBucket, certificatesBucket] },
    { write: [serverCertificateBucket, seenCertificatesBucket] },
    { read: [alarmsBucket, alarmLease, alarmReplies, historyReplies], write: [alarmRequests, historyRequests] },
    { read: [sitesBucket, fromSites], write: [toSite, siteSpacesBucket] },
  ],
  load: async () => (await import('./service.ts')).facadeService,
};
