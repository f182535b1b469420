// A plant as services see it. All of it is plain JSON, because generations store it as it is.
import type { DeviceConfig, PlantDevice } from '../../core/model/device.ts';
import type { OpcUaConfig } from '../../core/model/opcua-security.ts';
import type { Retention } from '../schema/history.ts';
import type { GroupKubernetes } from '../schema/kubernetes.ts';
import type { PlantAlarms } from './alarms.ts';
import type { PlantAutomation } from './automation.ts';
import type { SinkConfig } from './sinks.ts';

export interface GroupConfig {
  readonly name: string;
  readonly protocol: string;
  readonly replicas: number;
  readonly kubernetes?: GroupKubernetes | undefined;
}

/** What a diff needs to tell which template a change came through. */
export interface TemplateSummary {
  readonly name: string;
  /** A hash of the template's own definition. */
  readonly digest: string;
  /** The devices that use it, directly or through other templates. */
  readonly devices: readonly string[];
}

export interface Plant<Device extends DeviceConfig = PlantDevice> {
  readonly name: string;
  readonly opcua: OpcUaConfig;
  readonly groups: readonly GroupConfig[];
  readonly devices: readonly Device[];
  /** Absent when the plant has none. */
  readonly alarms?: PlantAlarms | undefined;
  /** Absent when the plant records nothing. */
  readonly history?: Retention | undefined;
  /** Absent when the plant has no script, and nothing for one to reach. */
  readonly automation?: PlantAutomation | undefined;
  /** Absent when the plant has none. */
  readonly sinks?: readonly SinkConfig[] | undefined;
  readonly templates?: readonly TemplateSummary[] | undefined;
  /** At a centre: the definitions that it keeps for its sites, apart from where a service would find and run them. */
  readonly library?: Pick<Plant, 'automation' | 'sinks'> | undefined;
}

/** Whether the automation service runs. Beside sinks, a database without statements is only theirs. */
export function runsAutomation(plant: Pick<Plant, 'automation' | 'sinks'> | undefined): boolean {
  if (plant?.automation === undefined) return false;
  const { scripts, systems, lists, databases } = plant.automation;
  if (scripts.length + systems.length + lists.length > 0) return true;
  return databases.some(({ statements }) => plant.sinks === undefined || Object.keys(statements).length > 0);
}
