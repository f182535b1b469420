import { createManagementClient, type ManagementClientOptions } from '../../../libs/data/management/client.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import type { PublishResult } from '../../../libs/data/management/results.ts';
import { demoNote } from '../../../libs/plant/generations/demo.ts';
import { portOf } from '../../../libs/platform/runtime/address.ts';
import { demoPlantText } from '../../simulator/demo/index.ts';
import type { DataFolder } from './data-folder.ts';
import { brokerSpec } from './demo-broker.ts';
import { demoPortsOf, type ServiceSpecs } from './service-specs.ts';
import type { Supervisor } from './supervisor.ts';

/** A plant file that `up` may have to publish. */
export interface PlantSource {
  readonly file: string;
  readonly text: string;
  readonly note: string;
}

/** Throws a PlantError that lists every mistake. */
export async function readGivenPlant(file: string): Promise<PlantSource> {
  const { parsePlant, readPlantFile } = await import('../../../libs/plant/loader/load.ts');
  const { protocols } = await import('../protocols.ts');
  const text = await readPlantFile(file);
  parsePlant(text, { file, protocols });
  return { file, text, note: 'published by tagbridge up' };
}

/**
 * Starts the simulators and the broker, and writes the plant that uses them. Each takes its port of last time if that is
 * free, but the broker first tries `mqttPort`.
 */
export async function startDemo(
  folder: DataFolder,
  supervisor: Supervisor,
  specs: ServiceSpecs,
  mqttPort: number,
): Promise<PlantSource> {
  const last = folder.state.demoPorts ?? {};
  const [simulators, { mqtt = '' }] = await Promise.all([
    supervisor.start(specs.simulator(last)).started,
    supervisor.start(brokerSpec(folder, [mqttPort, last.broker ?? 0])).started,
  ]);
  const demoPorts = { ...demoPortsOf(simulators), broker: portOf(mqtt) };
  const text = demoPlantText(demoPorts);
  await folder.save({ demoPorts });
  await folder.withRoom(() => folder.write('demo.yaml', text));
  return { file: folder.path('demo.yaml'), text, note: demoNote };
}

/**
 * Resolves to the plant's generation once its rollout has completed. The demo replaces only the `stored` generation, and
 * resolves to undefined if another came first, as a centre's pending deployment does.
 */
export async function publish(
  gateway: ManagementClientOptions,
  source: PlantSource,
  stored = 0,
): Promise<number | undefined> {
  const client = createManagementClient(gateway);
  const replaces = source.note === demoNote ? stored : undefined;
  const result = await client
    .send<PublishResult>('ApplyPlant', { ...source, replaces, wait: true })
    .catch((error: unknown) => {
      if (replaces === undefined || !(error instanceof ManagementError) || error.code !== 'STALE') throw error;
    });
  if (!result) return undefined;
  const { generation, rollout } = result;
  if (rollout && rollout.state !== 'Completed') throw new Error(`${source.file} was rolled back: ${rollout.error}`);
  return generation;
}
