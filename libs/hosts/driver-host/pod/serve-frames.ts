import { setTimeout as sleep } from 'node:timers/promises';
import type { DeviceFrames, FrameCursor, FramesResponse } from '../../../core/wire/gen/tagbridge/v1/driver.ts';
import type { OwnedDevice } from './owned-device.ts';

const holdMs = 250;
/** Looking again costs nothing while NATS works, which a listener on every frame would. */
const lookMs = 10;

/** Answers a consumer that takes its frames straight from this pod. */
export async function serveFrames(
  owned: ReadonlyMap<string, OwnedDevice>,
  cursors: readonly FrameCursor[],
): Promise<FramesResponse> {
  for (const { device, demands } of cursors) for (const demand of demands) owned.get(device)?.demand(demand);
  const newsOf = ({ device, epoch, sequence }: FrameCursor): DeviceFrames[] => {
    const held = owned.get(device);
    const frames = held?.active ? held.publisher.recent.after(epoch === held.epoch ? sequence : undefined) : [];
    return frames.length === 0 ? [] : [{ device, frames: frames as Buffer[] }];
  };
  for (const until = performance.now() + holdMs; ; await sleep(lookMs)) {
    const devices = cursors.flatMap(newsOf);
    if (devices.length > 0 || cursors.length === 0 || performance.now() >= until) return { devices };
  }
}
