import { LoginError } from './error.ts';
import type { DirectoryUser } from './ldap/directory.ts';
import type { DirectorySettings } from './ldap/settings.ts';
import type { Identity, Ticket } from './local-login.ts';
import type { Grant } from './principal.ts';

export interface DirectoryView {
  settings(): DirectorySettings | undefined;
  grantsOf(groups: readonly string[]): Grant[];
}

const retryMs = 5000;

export async function directoryLogin(
  view: DirectoryView,
  first: DirectorySettings,
  name: string,
  password: string,
): Promise<Identity> {
  const { logIn } = await import('./ldap/directory.ts');
  return follow(view, first, await logIn(first, name, password));
}

export async function resumeDirectoryLogin(
  view: DirectoryView,
  settings: DirectorySettings,
  { name, dn }: Ticket,
): Promise<Identity> {
  const { lookUp } = await import('./ldap/directory.ts');
  const user = await lookUp(settings, name);
  if (user.dn !== dn) throw new LoginError('REFUSED', 'the name now belongs to another entry');
  return follow(view, settings, user);
}

/** A directory announces no changes, so the user is looked up again as the login is used. */
async function follow(view: DirectoryView, first: DirectorySettings, user: DirectoryUser): Promise<Identity> {
  const { lookUp } = await import('./ldap/directory.ts');
  let groups: readonly string[] | undefined = user.groups;
  let checked = { settings: first, at: performance.now() };
  let retryAt = 0;

  async function recheck(settings: DirectorySettings): Promise<void> {
    retryAt = Number.POSITIVE_INFINITY;
    try {
      const now = await lookUp(settings, user.name);
      groups = now.dn === user.dn ? now.groups : undefined;
      checked = { settings, at: performance.now() };
      retryAt = 0;
    } catch (error) {
      groups = error instanceof LoginError && error.code === 'REFUSED' ? undefined : [];
      retryAt = performance.now() + Math.min(retryMs, settings.recheckMs);
    }
  }

  return {
    name: user.name,
    ticket: { name: user.name, dn: user.dn },
    grants() {
      const settings = view.settings();
      if (settings === undefined || groups === undefined) return undefined;
      const now = performance.now();
      const overdueMs = now - checked.at - settings.recheckMs;
      if ((overdueMs > 0 || settings !== checked.settings) && now >= retryAt) void recheck(settings);
      // A login that lay unused must not act on old groups while they are being looked up.
      return view.grantsOf(overdueMs > retryMs + settings.timeoutMs * settings.urls.length ? [] : groups);
    },
  };
}
