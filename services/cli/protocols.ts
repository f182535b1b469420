import type { Protocol, ProtocolRegistry } from '../../libs/core/driver-api/definition.ts';
import { ads } from '../driver-ads/index.ts';
import { computed } from '../driver-computed/index.ts';
import { focas } from '../driver-focas/index.ts';
import { logix } from '../driver-logix/index.ts';
import { modbus } from '../driver-modbus/index.ts';
import { opcua } from '../driver-opcua/index.ts';
import { pccc } from '../driver-pccc/index.ts';
import { s7 } from '../driver-s7/index.ts';
import { scada } from '../driver-scada/index.ts';
import { sinkTypes } from '../sinks/types.ts';

const all: readonly Protocol[] = [
  // One line a protocol.
  modbus,
  s7,
  scada,
  focas,
  ads,
  opcua,
  logix,
  pccc,
  computed,
];

export const protocols: ProtocolRegistry = Object.assign(
  new Map(all.map((protocol) => [protocol.definition.name, protocol])),
  { moduleUrl: import.meta.url, sinkTypes: new Map(sinkTypes.map(({ definition }) => [definition.name, definition])) },
);
