import { z } from 'zod';
import { centreAddressField } from '../../../../libs/data/management/centre.ts';
import { dayMs } from '../../../../libs/platform/bus/layout.ts';
import { portSetting } from '../../../../libs/platform/runtime/common-settings.ts';

export const doorSettings = z.object({
  sitePort: portSetting.default(7422).describe('At a centre: the TLS port that sites dial.'),
  siteAddress: centreAddressField
    .optional()
    .describe('At a centre: the host:port that tokens tell sites to dial. Default: the advertised host and sitePort.'),
  siteCertificateMs: z.coerce
    .number()
    .int()
    .min(2000)
    .max(3650 * dayMs)
    .default(90 * dayMs)
    .describe("At a centre: how long a site's certificate lasts. It is renewed after half of that."),
});

export type DoorSettings = z.infer<typeof doorSettings>;
