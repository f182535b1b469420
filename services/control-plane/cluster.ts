// What the control plane knows of Kubernetes. The folder that implements it is loaded only with `kubernetesConfig`.

import type { DeviceConfig } from '../../libs/core/model/device.ts';
import type { PlantOutline } from '../../libs/plant/generations/pack.ts';
import type { Finding } from '../../libs/plant/loader/problems.ts';

/** The part of a plant that a cluster sets limits to. */
export type PlantDemands = Pick<PlantOutline['plant'], 'groups'> & { readonly devices: readonly DeviceConfig[] };

export interface ClusterEvent {
  readonly type: 'Normal' | 'Warning';
  readonly reason: string;
  readonly message: string;
}

/** Why a group's pods are not yet all of the kind that a generation asks for. */
export interface PodsHeldUp {
  readonly reason: string;
  /** Kubernetes has said no, so waiting will not help. */
  readonly refused: boolean;
}

export interface Cluster {
  /** What the plant asks for beyond the chart's limits. */
  check(plant: PlantDemands): Finding[];
  /** Known to the leader alone. */
  heldUp(group: string, generation: number): PodsHeldUp | undefined;
  /** What the leader could not bring about, as it last stored it. */
  problems(): readonly string[];
  /** Records a Kubernetes Event about the release, as soon as the API server takes it. */
  report(event: ClusterEvent): void;
}
