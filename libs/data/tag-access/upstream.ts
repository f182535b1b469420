// The alarms and the history that a device keeps itself, from its owner.
import { setTimeout as sleep } from 'node:timers/promises';
import type { CallOutcome, UpstreamAlarms } from '../../core/driver-api/upstream.ts';
import { splitTagPath } from '../../core/model/device.ts';
import { isBad, messageOf, Status } from '../../core/values/status.ts';
import type { AlarmsResponse } from '../../core/wire/gen/tagbridge/v1/driver.ts';
import { silenceMs } from '../frames/frame-codec.ts';
import { ownerTimeoutMs } from './by-device.ts';
import type { Catalog } from './catalog.ts';
import { disabledReason } from './feed.ts';
import { givenUpMs } from './frame-follower.ts';
import { NoOwner, type Owners } from './owners.ts';
import type { TagSubscription } from './types.ts';

const retryMs = 200;
/** How many other reads one may have to wait behind. */
const readsAhead = 100;

export async function readHistory(
  catalog: Catalog,
  owners: Owners,
  path: string,
  request: Buffer,
): Promise<CallOutcome> {
  const [device, tag] = splitTagPath(path);
  const config = catalog.device(device);
  if (!config?.enabled) return { status: Status.BadOutOfService, reason: disabledReason };
  return owners
    .call<CallOutcome>(device, ownerTimeoutMs(config.timeoutMs, readsAhead), (client, rest) =>
      client.readHistory({ device, tag, request }, ...rest),
    )
    .catch((error) => ({
      status: error instanceof NoOwner ? Status.BadNotConnected : Status.BadTimeout,
      reason: messageOf(error),
    }));
}

/** An answer holds from when it was asked for, so one that was held up on its way does not pass for a new one. */
export function watchAlarms(
  catalog: Catalog,
  owners: Owners,
  device: string,
  deliver: (alarms: UpstreamAlarms) => void,
): TagSubscription {
  let [isClosed, knownVersion, status] = [false, '', Status.Good as number];
  const tell = (alarms: UpstreamAlarms): void => {
    status = alarms.status;
    if (!isClosed) deliver(alarms);
  };
  void (async (): Promise<void> => {
    for (let heardAt = Number.NEGATIVE_INFINITY; !isClosed; ) {
      const askedAt = performance.now();
      const limitMs = knownVersion === '' ? silenceMs : Math.max(1, heardAt + silenceMs - askedAt);
      const answer = await owners
        .call<AlarmsResponse>(device, limitMs, (client, rest) => client.alarms({ device, knownVersion }, ...rest))
        .catch(() => undefined);
      if (answer !== undefined && performance.now() - askedAt < silenceMs) {
        if (answer.version !== knownVersion) tell(answer);
        [heardAt, knownVersion] = [askedAt, answer.version];
        continue;
      }
      const quietMs = performance.now() - heardAt;
      if (!catalog.device(device)?.enabled) tell({ status: Status.BadOutOfService });
      else if (quietMs >= givenUpMs) tell({ status: Status.BadNoCommunication });
      else if (!isBad(status)) tell({ status: Status.UncertainLastUsableValue });
      knownVersion = '';
      await sleep(retryMs, undefined, { ref: false });
    }
  })();
  return {
    close() {
      isClosed = true;
    },
  };
}
