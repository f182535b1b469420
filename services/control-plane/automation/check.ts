import { splitTagPath, type TagConfig } from '../../../libs/core/model/device.ts';
import type { GenerationDevice } from '../../../libs/plant/generations/generation.ts';
import { blobNames } from '../../../libs/plant/generations/pack.ts';
import { unpackBlob } from '../../../libs/plant/generations/stored-blob.ts';
import { createCodeCheck } from '../../../libs/plant/loader/automation/check-code.ts';
import { createNameChecks } from '../../../libs/plant/loader/automation/resolve.ts';
import {
  noAutomation,
  type PlantAutomation,
  pathFrom,
  type ScriptPlace,
} from '../../../libs/plant/model/automation.ts';
import { parseScript, type ScriptProblem } from '../../../libs/platform/sandbox/script.ts';
import { findSource } from '../commands/shared.ts';
import type { Parts, PlantPart } from '../control-plane.ts';
import { compile } from '../plants.ts';

/** The plant that a script is checked against: the live one, or a draft. */
export interface Surroundings {
  readonly automation: PlantAutomation;
  /** A script of the plant has its own home. Any other name gives its device. */
  placeOf(name: string | undefined): ScriptPlace;
  check(code: string, name: string | undefined): Promise<ScriptProblem[]>;
}

export async function surroundingsOf(
  plane: Parts<PlantPart | 'context' | 'tags'>,
  draft: string | undefined,
): Promise<Surroundings> {
  const { generation } = plane.tags;
  const packed = draft === undefined ? undefined : await compile(plane, { packed: await findSource(plane, { draft }) });
  const plant = (packed ?? generation)?.plant;
  const automation = (plant?.library ?? plant)?.automation ?? noAutomation;
  const library = plant?.library !== undefined;

  async function tagsOf(device: GenerationDevice): Promise<readonly TagConfig[]> {
    const blob = packed?.blobs.get(blobNames.tags(device.layoutId));
    return blob ? unpackBlob<TagConfig[]>(blob) : ((await generation?.loadTags(device)) ?? []);
  }

  const placeOf: Surroundings['placeOf'] = (name = 'trial') => {
    const device = name.includes('/') ? splitTagPath(name)[0] : undefined;
    const { home = device } = automation.scripts.find((each) => each.name === name) ?? {};
    return { name, device, home };
  };

  return {
    automation,
    placeOf,
    async check(code, name) {
      const place = placeOf(name);
      const named = new Set(parseScript(code).references.map((each) => splitTagPath(pathFrom(place, each.name))[0]));
      const devices = (plant?.devices ?? []).map(async (device) => ({
        ...device,
        tags: named.has(device.name) ? await tagsOf(device) : [],
      }));
      const { protocols } = plane.context;
      const { tagProblem } = createNameChecks({
        devices: await Promise.all(devices),
        alarms: undefined,
        protocols,
        library,
      });
      return createCodeCheck(automation, tagProblem, library)(code, place);
    },
  };
}
