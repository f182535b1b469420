import { driver } from '../../libs/hosts/driver-host/index.ts';
import type { ServiceEntry } from '../../libs/plant/generations/service-entry.ts';
import { layoutOf, type Roles } from '../../libs/platform/bus/layout.ts';
import type { Layout } from '../../libs/platform/bus/types.ts';
import type { ServiceDefinition } from '../../libs/platform/runtime/service.ts';
import { alarms } from '../alarms/index.ts';
import { automation } from '../automation/index.ts';
import { controlPlane } from '../control-plane/index.ts';
import { facade } from '../facade/index.ts';
import { historian } from '../historian/index.ts';
import { simulator } from '../simulator/index.ts';
import { sinks } from '../sinks/index.ts';

/** The one list of services. NATS stores and users, backups, `up`, `serve` and the chart's values all follow from it. */
export const entries: readonly ServiceEntry[] = [
  alarms,
  automation,
  controlPlane(async () => (await import('../console/assets.ts')).loadAssets()),
  driver,
  facade,
  historian,
  simulator,
  sinks,
];

export const roles: Roles = new Map(entries.flatMap(({ name, rights }) => (rights ? [[name, rights]] : [])));

export const layout: Layout = layoutOf([...roles.values()].flat());

/** A process loads only its own service. */
export const services: ReadonlyMap<string, () => Promise<ServiceDefinition>> = new Map(
  entries.map(({ name, load }) => [name, () => load({ services: entries, layout })]),
);
