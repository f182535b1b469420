// What a release can do, by name, so that a centre and a site of different releases can tell where they differ.
import { z } from 'zod';
import type { ProtocolRegistry } from '../../../libs/core/driver-api/definition.ts';
import type { Abilities } from '../../../libs/data/management/sites.ts';
import { alarmSchema } from '../../../libs/plant/schema/alarms.ts';
import { automationLevels } from '../../../libs/plant/schema/automation.ts';
import {
  deviceSchema,
  groupSchema,
  includeSchema,
  plantSchema,
  tagSchema,
  templateSchema,
} from '../../../libs/plant/schema/plant.ts';
import { sinkSchema } from '../../../libs/plant/schema/sinks.ts';
import { registry } from '../commands/index.ts';

/** A plant key is named with its level: `device.backup.host`, `modbus-device.unit`, `mqtt-sink.topic`. */
export function abilitiesOf(protocols: ProtocolRegistry, methods: readonly string[]): Abilities {
  const sinkTypes = [...(protocols.sinkTypes?.values() ?? [])];
  const levels: (readonly [string, z.ZodType])[] = [
    ...Object.entries({
      plant: plantSchema,
      group: groupSchema,
      device: deviceSchema,
      tag: tagSchema,
      template: templateSchema,
      include: includeSchema,
      alarm: alarmSchema,
      sink: sinkSchema,
      ...automationLevels,
    }),
    ...[...protocols.values()].flatMap(({ definition: { name, deviceKeys, tagKeys } }) => [
      [`${name}-device`, deviceKeys] as const,
      [`${name}-tag`, tagKeys] as const,
    ]),
    ...sinkTypes.map(({ name, keys }) => [`${name}-sink`, keys] as const),
  ];
  return {
    methods: methods.toSorted(),
    commands: registry.flatMap(({ commands }) => commands.map(({ name }) => name)).sort(),
    protocols: [...protocols.keys()].sort(),
    sinkTypes: sinkTypes.map(({ name }) => name).sort(),
    plantKeys: levels.flatMap(([level, schema]) => keysOf(level, schema)).sort(),
  };
}

function keysOf(path: string, schema: z.core.$ZodType): string[] {
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault) {
    return keysOf(path, schema.unwrap());
  }
  if (schema instanceof z.ZodPipe) return keysOf(path, schema.in);
  if (!(schema instanceof z.ZodObject)) return [];
  return Object.entries(schema.shape).flatMap(([key, value]) => [`${path}.${key}`, ...keysOf(`${path}.${key}`, value)]);
}
