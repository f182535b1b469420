import type { Bus, Entry } from '../../../libs/platform/bus/types.ts';
import type { Sighting } from '../../../libs/security/opcua-certificates/records.ts';
import { seenCertificatesBucket } from '../../../libs/security/opcua-certificates/stores.ts';

/** Anyone who reaches the port can add one. They take turns in fixed keys, since a deleted key leaves a marker. */
export const maxSightings = 100;
const maxWaiting = 16;
const refreshMs = 60_000;

export interface Sightings {
  /** Resolves to whether it was news, and is stored. In a flood most are dropped. */
  note(sighting: Sighting): Promise<boolean>;
  close(): void;
}

export function openSightings(bus: Bus): Sightings {
  const bucket = bus.bucket<Sighting>(seenCertificatesBucket);
  const watch = bucket.watch();
  const slots = Array.from({ length: maxSightings }, (_, slot) => String(slot));
  let turn: Promise<unknown> = Promise.resolve();
  let waiting = 0;

  async function store(sighting: Sighting): Promise<boolean> {
    let entries: readonly Entry<Sighting>[] = [...watch.entries.values()];
    for (let tries = 0; tries < 3; tries++) {
      const same = entries.find(
        ({ value }) => value.certificate === sighting.certificate && value.use === sighting.use,
      );
      if (same && same.value.refusal === sighting.refusal && sighting.at - same.value.at < refreshMs) return false;
      const free = slots.find((slot) => !entries.some(({ key }) => key === slot));
      const { key, revision } =
        same ?? (free ? { key: free, revision: 0 } : entries.reduce((a, b) => (a.revision < b.revision ? a : b)));
      if ((await bucket.swap(key, sighting, revision)) !== undefined) return true;
      entries = await bucket.list();
    }
    return false;
  }

  return {
    async note(sighting) {
      if (waiting >= maxWaiting) return false;
      waiting++;
      const stored = turn.then(() => store(sighting)).finally(() => waiting--);
      turn = stored.catch(() => undefined);
      return stored;
    },
    close: () => watch.close(),
  };
}
