import { randomUUID } from 'node:crypto';
import type { BrowsedTag } from '../../../core/driver-api/driver.ts';
import type { PlantDevice } from '../../../core/model/device.ts';
import type { TrialRequest } from '../../../core/wire/gen/tagbridge/v1/driver.ts';
import type { DeviceHost } from '../device-host.ts';
import type { DeviceRights } from '../environment.ts';

export interface Trial {
  readonly answers: boolean;
  readonly detail: string;
  readonly tags: readonly BrowsedTag[];
}

/** No device of a plant has a `/` in its name. */
const mark = '/trial';

export function isOnTrial({ name }: Pick<PlantDevice, 'name'>): boolean {
  return name.endsWith(mark);
}

/** Connects once and polls nothing. No frame, host status or metric tells of it. */
export async function runTrial(
  hostOf: (protocol: string) => Promise<DeviceHost>,
  rights: DeviceRights,
  { deviceJson, sharesLink, root }: TrialRequest,
): Promise<Trial> {
  const device = JSON.parse(deviceJson) as PlantDevice;
  const runner = (await hostOf(device.protocol)).run(
    {
      ...device,
      name: device.name + mark,
      link: sharesLink ? device.link : randomUUID(),
      enabled: true,
      scan: 'demand',
      tags: device.tags.map((tag) => ({ ...tag, scan: undefined })),
    },
    rights,
  );
  try {
    await runner.firstAttempt;
    const { state, detail } = runner.status;
    const answers = state === 'Running';
    return { answers, detail, tags: answers && root !== undefined ? await runner.browse(root) : [] };
  } finally {
    await runner.stop();
  }
}
