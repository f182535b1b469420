import type { Logger } from 'pino';
import type { Bus } from '../../platform/bus/types.ts';
import { ManagementError } from '../management/error.ts';
import type { SiteCalls } from './types.ts';

export function openSiteCalls(_bus: Bus, _log: Logger): SiteCalls {
  const refuse = (site: string): Promise<never> => Promise.reject(new ManagementError('SITE_OFFLINE', site));
  return {
    call: refuse,
    open: refuse,
    presence: () => ({ connected: false, heardAt: undefined, session: undefined }),
    onPresence: () => () => {},
    onNotice: () => () => {},
    close() {},
  };
}
