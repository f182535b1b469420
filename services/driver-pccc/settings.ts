import { z } from 'zod';
import { sessionKeys } from '../../libs/hosts/ethernet-ip/route.ts';

export const deviceKeys = z.strictObject({
  ...sessionKeys,
  family: z.enum(['slc', 'micrologix', 'plc5']).default('slc').describe('The controller family.'),
  maxBytes: z.int().min(6).max(236).default(224).describe('The most data bytes in one request.'),
});

export type PcccSettings = z.output<typeof deviceKeys>;
export type Family = PcccSettings['family'];
