import { z } from 'zod';
import { tlsSettings } from '../tls/settings.ts';

/** A TCP port; 0 picks a free one. */
export const portSetting = z.coerce.number().int().min(0).max(65535);

export const commonSettings = z.object({
  instance: z
    .string()
    .regex(/^[\w-]+$/, 'use letters, digits, "_" and "-"')
    .optional()
    .describe('The name of this process in the fleet. Default: the service, the host name and the process id.'),
  bind: z.string().default('127.0.0.1').describe('The address to listen on.'),
  advertise: z.string().optional().describe('The address at which other services reach this one. Default: bind.'),
  httpPort: portSetting.default(0).describe('The port of the health, metrics and status routes.'),
  logLevel: z.enum(['trace', 'debug', 'info', 'warn', 'error', 'silent']).default('info').describe('How much to log.'),
  natsUrl: z.string().default('nats://127.0.0.1:4222').describe('The NATS servers, with commas between them.'),
  natsUser: z.string().optional().describe('The NATS user.'),
  natsPassword: z.string().optional().describe('The NATS password.').meta({ secret: true }),
  natsReplicas: z.coerce.number().int().min(1).max(5).default(1).describe('Copies of stored state: 3 in a cluster.'),
  dataFolder: z
    .string()
    .min(1)
    .optional()
    .describe('A folder on the disk that NATS stores on, if that is on this machine. The service warns as it fills.'),
  internalToken: z
    .string()
    .min(16)
    .optional()
    .describe('The shared secret of the internal gRPC service. A service that serves or reads tags needs it.')
    .meta({ secret: true }),
  auditSpoolDir: z
    .string()
    .min(1)
    .optional()
    .describe('Keeps audit records while NATS cannot. For one machine with one control plane, which forwards them.'),
  auditSpoolMib: z.coerce
    .number()
    .int()
    .min(1)
    .max(1024)
    .default(32)
    .describe("The most that a service's spool holds."),
  ...tlsSettings.shape,
});

export type CommonSettings = z.infer<typeof commonSettings>;
