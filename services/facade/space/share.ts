import type { Generation } from '../../../libs/plant/generations/generation.ts';

/** The generation with the devices of these namespaces alone. Every namespace keeps its index. */
export function shareOf(generation: Generation, namespaces: string | undefined): Generation {
  if (namespaces === undefined) return generation;
  const served = new Set(namespaces.split(',').map((name) => name.trim()));
  const devices = generation.plant.devices.filter(({ namespace }) => served.has(namespace));
  return { ...generation, plant: { ...generation.plant, devices } };
}

/** Those named that the plant does not have: misspelt, or yet to come. */
export function absentNamespaces({ plant }: Generation, namespaces: string | undefined): string[] {
  const present = new Set(plant.devices.map(({ namespace }) => namespace));
  return (namespaces?.split(',') ?? []).map((name) => name.trim()).filter((name) => !present.has(name));
}
