import { z } from 'zod';
import type { ProtocolDefinition } from '../../libs/core/driver-api/definition.ts';
import { hostPort } from '../../libs/core/text/host-port.ts';
import { type FocasPoint, resolveTag } from './address.ts';

const deviceKeys = z.strictObject({
  host: z.string().min(1).describe('The name or IP address of the control.'),
  port: z.int().min(1).max(65535).default(8193).describe('The FOCAS2 TCP port, as set on the control.'),
  encoding: z
    .enum(['windows-1252', 'windows-1250', 'windows-1251', 'shift_jis', 'gbk', 'big5', 'euc-kr', 'utf-8'])
    .default('windows-1252')
    .describe("The character set of alarm texts and program names. It follows the control's display language."),
});

export type FocasSettings = z.output<typeof deviceKeys>;

export const definition: ProtocolDefinition<FocasSettings, FocasPoint> = {
  name: 'focas',
  title: 'FANUC FOCAS (read-only)',
  deviceKeys,
  tagKeys: z.strictObject({}),
  probeType: 'uint8',
  importHints: { sign: /^(?:macro:\d|pmc:[A-Z]\d)/i, hasTypedAddresses: true },
  resolveTag,
  endpoint: ({ host, port }) => hostPort(host, port),
};
