import {
  AndFilter,
  type Client,
  type Entry,
  EqualityFilter,
  type Filter,
  FilterParser,
  InvalidCredentialsError,
  NoSuchObjectError,
  OrFilter,
} from 'ldapts';
import { messageOf } from '../../../core/values/status.ts';
import { readSecret } from '../../../plant/schema/secret.ts';
import { AccessError, LoginError } from '../error.ts';
import { foldName } from '../rights.ts';
import { withConnection } from './connection.ts';
import { groupKey } from './dn.ts';
import type { DirectorySettings } from './settings.ts';

export interface DirectoryUser {
  /** As the directory spells it. */
  readonly name: string;
  readonly dn: string;
  /** Their DNs. */
  readonly groups: readonly string[];
}

/** Active Directory's ACCOUNTDISABLE, in userAccountControl. */
const disabledFlag = 2;

/** Rejects with a LoginError. */
export async function logIn(settings: DirectorySettings, name: string, password: string): Promise<DirectoryUser> {
  // RFC 4513: a bind with a name and no password is anonymous, and succeeds. Some servers stop reading at a NUL.
  if (password === '' || password.includes('\0')) throw new LoginError('REFUSED', 'the password is empty or holds NUL');
  return asService(settings, async (client) => {
    const user = await findUser(client, settings, name);
    await client.bind(user.dn, password).catch((error: unknown) => {
      if (!(error instanceof InvalidCredentialsError)) throw error;
      throw new LoginError('REFUSED', `the directory refused the password: ${error.message.trim()}`);
    });
    return user;
  });
}

/** Rejects with a LoginError. */
export function lookUp(settings: DirectorySettings, name: string): Promise<DirectoryUser> {
  return asService(settings, (client) => findUser(client, settings, name));
}

/** Throws an AccessError unless the filter parses, the service account binds, and the bases exist. */
export async function checkDirectory(settings: DirectorySettings, connect: boolean): Promise<void> {
  try {
    userFilter(settings, 'anyone');
  } catch (error) {
    throw new AccessError('INVALID', `userFilter is no LDAP filter: ${messageOf(error)}`);
  }
  if (!connect) return;
  await asService(settings, async (client) => {
    for (const base of [settings.userBase, settings.groupBase ?? []].flat()) {
      await client.search(base, { scope: 'base', attributes: ['1.1'] }).catch((cause: unknown) => {
        throw cause instanceof NoSuchObjectError ? new Error(`the service account sees no ${base}`) : cause;
      });
    }
  }).catch((error: LoginError) => {
    throw new AccessError('INVALID', `the directory cannot be used: ${error.reason}`);
  });
}

/** A server's refusal of the user is final; any other failure passes on to the next server. */
async function asService<T>(settings: DirectorySettings, work: (client: Client) => Promise<T>): Promise<T> {
  const password = await readSecret(settings.bindPassword).catch((error: unknown) => {
    throw new LoginError('UNAVAILABLE', messageOf(error));
  });
  if (password === '') throw new LoginError('UNAVAILABLE', "the service account's password is empty");
  const failures: string[] = [];
  for (const url of settings.urls) {
    try {
      return await withConnection(url, settings, async (client) => {
        await client.bind(settings.bindDn, password).catch((cause: unknown) => {
          throw cause instanceof InvalidCredentialsError ? new Error("the service account's login is refused") : cause;
        });
        return work(client);
      });
    } catch (error) {
      if (error instanceof LoginError) throw error;
      failures.push(`${url}: ${messageOf(error)}`);
    }
  }
  throw new LoginError('UNAVAILABLE', failures.join('; '));
}

/** The name goes into the request as a value and is never parsed, so no character of it has a meaning. */
function userFilter(settings: DirectorySettings, name: string): Filter {
  const named = new EqualityFilter({ attribute: settings.userAttribute, value: name });
  if (settings.userFilter === undefined) return named;
  return new AndFilter({ filters: [named, FilterParser.parseString(settings.userFilter)] });
}

async function findUser(client: Client, settings: DirectorySettings, name: string): Promise<DirectoryUser> {
  const { searchEntries } = await client.search(settings.userBase, {
    filter: userFilter(settings, name),
    attributes: [settings.userAttribute, 'memberOf', 'userAccountControl'],
    sizeLimit: 2,
  });
  const [entry, second] = searchEntries;
  if (entry === undefined) throw new LoginError('REFUSED', 'no such user, locally or in the directory');
  if (second !== undefined) throw new LoginError('REFUSED', 'several directory entries have this name');
  if (Number(valuesOf(entry, 'userAccountControl')[0]) & disabledFlag) {
    throw new LoginError('REFUSED', 'the account is disabled in the directory');
  }
  const names = valuesOf(entry, settings.userAttribute);
  const spelled = names.find((value) => foldName(value) === foldName(name)) ?? names[0] ?? name;
  return { name: spelled, dn: entry.dn, groups: await findGroups(client, settings, entry) };
}

/** Level by level. Groups may hold each other, so each is visited once. */
async function findGroups(client: Client, settings: DirectorySettings, user: Entry): Promise<string[]> {
  const { groupBase, nestedGroups } = settings;
  const holding = async (dns: readonly string[]): Promise<string[]> => {
    if (groupBase === undefined) return [];
    const filters = dns.flatMap((value) =>
      ['member', 'uniqueMember'].map((attribute) => new EqualityFilter({ attribute, value })),
    );
    const found = await client.search(groupBase, { filter: new OrFilter({ filters }), attributes: ['1.1'] });
    return found.searchEntries.map(({ dn }) => dn);
  };
  const memberOf = async (dn: string): Promise<string[]> => {
    try {
      const { searchEntries } = await client.search(dn, { scope: 'base', attributes: ['memberOf'] });
      return searchEntries.flatMap((entry) => valuesOf(entry, 'memberOf'));
    } catch (error) {
      // 10 is a referral: the group lives in another domain.
      if (error instanceof NoSuchObjectError || Object(error).code === 10) return [];
      throw error;
    }
  };

  const groups = new Map<string, string>();
  let level = [...valuesOf(user, 'memberOf'), ...(await holding([user.dn]))];
  for (;;) {
    const fresh = level.filter((dn) => !groups.has(groupKey(dn)));
    for (const dn of fresh) groups.set(groupKey(dn), dn);
    if (!nestedGroups || fresh.length === 0) return [...groups.values()];
    level = groupBase === undefined ? (await Promise.all(fresh.map(memberOf))).flat() : await holding(fresh);
  }
}

/** A server spells attribute names its own way. */
function valuesOf(entry: Entry, attribute: string): string[] {
  return Object.entries(entry).flatMap(([key, values]) =>
    key.toLowerCase() === attribute.toLowerCase() ? [values].flat().map(String) : [],
  );
}
