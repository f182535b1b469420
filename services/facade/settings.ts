import { z } from 'zod';
import { portSetting } from '../../libs/platform/runtime/common-settings.ts';
import { securitySettings } from './security/settings.ts';
import { isPlantNamespace } from './space/namespace-uri.ts';

export const facadeSettings = z
  .object({
    role: z
      .enum(['plant', 'central'])
      .default('plant')
      .describe("What it serves: its own plant, or as a centre's facade every site that has joined."),
    opcuaPort: portSetting.default(4840).describe('The port of the OPC UA endpoint.'),
    namespaces: z
      .string()
      .regex(/^[^,]+(,[^,]+)*$/, 'give one or more names with commas between them')
      .optional()
      .describe('The namespaces that this facade serves, with commas between them. Default: all.'),
    applicationUri: z
      .string()
      .min(1)
      .refine((uri) => !isPlantNamespace(uri), 'URIs that start "urn:tagbridge:" are the namespaces of the plant')
      .default('urn:tagbridge')
      .describe("The server's OPC UA application URI. The same on every replica."),
    ...securitySettings,
  })
  .refine(
    ({ opcuaCertificateFile, opcuaKeyFile }) => !opcuaCertificateFile === !opcuaKeyFile,
    'give --opcua-certificate-file and --opcua-key-file together',
  );

export type FacadeSettings = z.infer<typeof facadeSettings>;
