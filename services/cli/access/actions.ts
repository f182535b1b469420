import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { decodeText } from '../../../libs/core/text/decode.ts';
import { messageOf } from '../../../libs/core/values/status.ts';
import type { Explanation } from '../../../libs/data/management/explanation.ts';
import type { RoleMapping } from '../../../libs/security/auth/role-mappings.ts';
import { UsageError } from '../errors.ts';
import { connect, send } from '../manage/connect.ts';
import type { GatewayOptions } from '../manage/options.ts';
import { formatCell, printJson, printLine, printLines, printResult, printTable } from '../output.ts';
import { askPasswords, readNewPassword } from './password.ts';
import { change, describeRights, type RightsOptions, rightsOf } from './rights.ts';

export { change, list } from './rights.ts';

type PasswordOptions = GatewayOptions & { readonly generate?: boolean };
type MappingOptions = RightsOptions & { readonly certificate?: boolean };

async function sendPassword(
  command: string,
  payload: object,
  user: string,
  done: string,
  options: PasswordOptions,
): Promise<void> {
  if (options.password && !options.username) {
    throw new UsageError('--password is for your own login: a new password is asked for, or read from standard input');
  }
  const client = await connect(options);
  const password = options.generate ? randomBytes(15).toString('base64url') : await readNewPassword(user);
  const result = await client.send<object>(command, { ...payload, password });
  if (options.json) printJson(options.generate ? { ...result, password } : result);
  else printLines(options.generate ? `${done} The password is shown only now:\n${password}` : done);
}

export function addUser(name: string, options: RightsOptions & PasswordOptions): Promise<void> {
  const rights = rightsOf(options);
  return sendPassword('CreateUser', { name, ...rights }, name, `Added ${name}: ${describeRights(rights)}.`, options);
}

export async function setPassword(name: string | undefined, options: PasswordOptions): Promise<void> {
  const done = 'Changed the password.';
  if (name !== undefined) return sendPassword('SetPassword', { name }, name, done, options);
  const { username } = options;
  if (!username) throw new UsageError('name the user, or log in with --username to change your own password');
  const password = options.password || (process.stdin.isTTY ? (await askPasswords('Present password: '))[0] : '');
  return sendPassword('ChangePassword', { oldPassword: password }, username, done, { ...options, password });
}

export function setRoles(name: string, options: RightsOptions & { readonly none?: boolean }): Promise<void> {
  const rights = rightsOf(options);
  if (Boolean(options.none) === rights.roles.length > 0) throw new UsageError('give either --role or --none');
  const payload = { name, roles: rights.roles, scope: rights.scope ?? null };
  return change('UpdateUser', payload, `${name} now has ${describeRights(rights)}.`, options);
}

/** Standard output holds the secret alone, for `KEY=$(…)`. */
export async function createKey(name: string, options: RightsOptions & { readonly method?: string[] }): Promise<void> {
  const methods = options.method?.flatMap((list) => list.split(','));
  const rights = rightsOf({ ...options, role: options.role ?? (methods ? [] : ['ReadOnly']) });
  const key = await send<{ secret: string }>(options, 'CreateApiKey', { name, ...rights, methods });
  if (options.json) return printJson(key);
  process.stderr.write(
    `Made the key ${name}: ${describeRights(rights)}${methods ? `; may call ${methods.join(', ')}` : ''}. It is shown only now.\n`,
  );
  printLine(key.secret);
}

export async function map(name: string, options: MappingOptions): Promise<void> {
  const kind = options.certificate ? 'certificate' : 'group';
  const mapping = await send<RoleMapping>(options, 'SetRoleMapping', { kind, name, ...rightsOf(options) });
  printResult(mapping, formatCell(`The ${kind} ${name} has ${describeRights(mapping)}.`), options);
}

export function unmap(name: string, options: MappingOptions): Promise<void> {
  const kind = options.certificate ? 'certificate' : 'group';
  return change('DeleteRoleMapping', { kind, name }, `The ${kind} ${name} has no roles.`, options);
}

export async function showDirectory(options: GatewayOptions): Promise<void> {
  const settings = await send(options, 'GetDirectory');
  if (settings === null && !options.json) printLine('No directory is set.');
  else printJson(settings);
}

interface DirectoryOptions extends GatewayOptions {
  readonly caFile?: string;
  readonly bindPasswordEnv?: string;
  readonly bindPasswordFile?: string;
}

export async function setDirectory(urls: string[], options: DirectoryOptions & Record<string, unknown>): Promise<void> {
  const { caFile, bindPasswordEnv: env, bindPasswordFile: file } = options;
  if (!env === !file) throw new UsageError('give either --bind-password-file or --bind-password-env');
  const ca =
    caFile &&
    (await readFile(caFile).then(decodeText, (cause: unknown) => {
      throw new Error(`cannot read ${caFile}: ${messageOf(cause)}`, { cause });
    }));
  const keys = ['bindDn', 'userBase', 'userAttribute', 'userFilter', 'groupBase', 'nestedGroups', 'allowPlainText'];
  const given = Object.fromEntries([...keys, 'timeoutMs', 'recheckMs', 'force'].map((key) => [key, options[key]]));
  const payload = {
    ...given,
    urls,
    ca,
    bindPassword: file ? { file: options.site === undefined ? resolve(file) : file } : { env },
  };
  return change('SetDirectory', payload, 'The directory is set. Try a user with "tagbridge users show NAME".', options);
}

export async function explain(command: string, payload: object, options: GatewayOptions): Promise<void> {
  const result = await send<Explanation>(options, command, payload);
  if (options.json) return printJson(result);
  const { name, kind, roles, scope, sites = [], grants, groups = [], may } = result;
  const lines = [
    `${name} (${kind}): ${describeRights({ roles, scope })}${result.sites ? ' everywhere' : ''}`,
    ...sites.map((there) => `  at ${there.site}: ${describeRights(there)}`),
    ...grants.map((grant) => `  from ${grant.source}: ${describeRights(grant)}`),
    ...groups.map((group) => `  member of ${group}`),
  ];
  printLines(`${lines.join('\n')}\n`);
  printTable(
    ['action', 'allowed', 'reason'],
    may.map((verdict) => ({ ...verdict, allowed: verdict.allowed ? 'yes' : 'no' })),
  );
}
