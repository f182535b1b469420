import type { PlantOutline } from './pack.ts';

type Plant = PlantOutline['plant'];

/** The services that run only for a plant that uses them. The chart leaves their workloads to the control plane. */
const users: Readonly<Record<string, (plant: Plant) => boolean>> = {
  alarms: (plant) => plant.alarms !== undefined,
  historian: (plant) => plant.history !== undefined,
  automation: (plant) => plant.automation !== undefined,
};

export const optionalServices: readonly string[] = Object.keys(users);

/** True of any service that is not optional. */
export function usesService(plant: Plant, service: string): boolean {
  return users[service]?.(plant) ?? true;
}
