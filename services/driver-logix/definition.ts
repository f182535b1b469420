import { z } from 'zod';
import type { ProtocolDefinition } from '../../libs/core/driver-api/definition.ts';
import { formatTarget } from '../../libs/hosts/ethernet-ip/route.ts';
import { type LogixPoint, resolveTag } from './point.ts';
import { deviceKeys, type LogixSettings, routeOf } from './settings.ts';

export const definition: ProtocolDefinition<LogixSettings, LogixPoint> = {
  name: 'logix',
  title: 'Allen-Bradley ControlLogix, CompactLogix and Micro800',
  deviceKeys,
  tagKeys: z.strictObject({}),
  probeType: 'int32',
  // Names such as `Motor.Speed` are no sign: TwinCAT and others have them too.
  importHints: { sign: /^(?:Program:|Local:\d+:)/i, isSignRare: true, assumedKeys: ['slot', 'family'] },
  resolveTag,
  endpoint: (settings) => formatTarget(settings.host, settings.port, routeOf(settings)),
};
