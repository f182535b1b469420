import type { Driver } from '../../libs/core/driver-api/driver.ts';
import { connectionSizes } from '../../libs/hosts/ethernet-ip/connection-manager.ts';
import { Session } from '../../libs/hosts/ethernet-ip/session.ts';
import { PcccConnection } from './connection.ts';
import type { PcccPoint } from './point.ts';
import type { PcccSettings } from './settings.ts';

export const driver: Driver<PcccSettings, PcccPoint> = {
  async open(operation, events) {
    const { settings } = operation.device;
    const target = { ...settings, route: settings.path ?? '', sizes: [connectionSizes.standard] };
    return new PcccConnection(await Session.open(target, operation, (why) => events.closed(why)), settings);
  },
};
