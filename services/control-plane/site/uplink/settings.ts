import { z } from 'zod';
import { centreRights } from '../../../../libs/data/link/site.ts';
import { centreAddressField } from '../../../../libs/data/management/centre.ts';

export const uplinkSettings = z.object({
  joinToken: z
    .string()
    .optional()
    .describe('A token from "tagbridge sites add". The plant joins that centre, once.')
    .meta({ secret: true }),
  joinAllow: z.enum(centreRights).default('deploy').describe('With joinToken: what the centre may do here.'),
  joinAddress: centreAddressField
    .optional()
    .describe("With joinToken: the host:port to dial, in place of the token's."),
});

export type UplinkSettings = z.infer<typeof uplinkSettings>;
