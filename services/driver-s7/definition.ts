import { z } from 'zod';
import type { ProtocolDefinition } from '../../libs/core/driver-api/definition.ts';
import { hostPort } from '../../libs/core/text/host-port.ts';
import { resolveTag, type S7Point } from './point.ts';
import { deviceKeys, type S7Settings } from './settings.ts';

export const definition: ProtocolDefinition<S7Settings, S7Point> = {
  name: 's7',
  title: 'Siemens S7 and LOGO!',
  deviceKeys,
  tagKeys: z.strictObject({}),
  probeType: 'uint8',
  importHints: {
    sign: /^%?(?:DB\d+[.,]|[MIEQAV],?X? *\d+\.\d|[MIEQAV],?(?:[BWD]|BYTE|D?WORD|D?INT|REAL|CHAR|STRING) *\d)/i,
    hasTypedAddresses: true,
    assumedKeys: ['rack', 'slot'],
  },
  resolveTag,
  endpoint: ({ host, port }) => hostPort(host, port),
};
