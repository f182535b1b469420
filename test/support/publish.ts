import type { ProtocolRegistry } from '../../libs/core/driver-api/definition.ts';
import type { Generation } from '../../libs/plant/generations/generation.ts';
import { packPlant } from '../../libs/plant/generations/pack.ts';
import { createGenerationStore, rolloutTargets } from '../../libs/plant/generations/store.ts';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import type { Bus } from '../../libs/platform/bus/types.ts';
import { protocols } from '../../services/cli/protocols.ts';

/** Makes a plant live at once, with no control plane and no rollout. */
export async function publishPlant(
  bus: Bus,
  document: unknown,
  registry: ProtocolRegistry = protocols,
): Promise<Generation> {
  const store = createGenerationStore(bus);
  const { number } = await store.add(packPlant(document, resolvePlant(document, registry)), {
    author: 'test',
    note: '',
  });
  await store.setTarget(rolloutTargets.activate(number));
  return store.load(number);
}
