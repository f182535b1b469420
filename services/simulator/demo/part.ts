import type { Simulator } from '../../../libs/core/driver-api/simulator.ts';

/** One device group of the demo plant, with the program that its controllers run. */
export interface DemoPart {
  /** The name of the group. */
  readonly group: string;
  readonly protocol: string;
  /** Where `tagbridge simulate` serves the part, if that port is free. */
  readonly usualPort: number;
  /** The group's `devices`, as a plant file has them. One simulator serves them all. */
  devices(host: string, port: number): Record<string, object>;
  /** Sets the first values, and returns what advances the process by some seconds. Values are raw. */
  program(simulator: Simulator): (seconds: number) => void;
}

/** A first-order lag: how a pressure or a temperature follows its target. */
export function approach(value: number, target: number, seconds: number, timeConstant: number): number {
  return target + (value - target) * Math.exp(-seconds / timeConstant);
}

/** A sensor's noise, within ±amplitude. */
export function noise(amplitude: number): number {
  return (Math.random() * 2 - 1) * amplitude;
}
