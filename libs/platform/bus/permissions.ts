// Turns the table of roles into nats-server's own terms.
import { escapeToken } from './encoding.ts';
import { blobStores, buckets, logs, subjects } from './layout.ts';
import { type Access, access, type Role, roles } from './roles.ts';

export interface Permissions {
  readonly publish: { readonly allow: readonly string[] };
  readonly subscribe: { readonly allow: readonly string[] };
}

export interface NatsPermissions {
  readonly roles: Record<Role, { readonly account: string; readonly permissions: Permissions }>;
  /** As nats-server's `accounts` takes them, but for `users`. */
  readonly accounts: Record<string, object>;
}

/** A subject that one role's account takes from another's. */
interface Link {
  readonly kind: 'service' | 'stream';
  readonly subject: string;
  readonly from: Role;
  readonly to: Role;
}

type Row = Access<Role> & { readonly name: string };

export function inboxOf(user: string): string {
  return `_INBOX.${escapeToken(user)}`;
}

/**
 * NATS checks a publisher's subject and never its reply subject, so in a shared account any user could have an answer
 * stored over a generation. Each role therefore has an account, in which the subjects of others' stores lead nowhere.
 * The stores are in the control plane's.
 */
export function natsPermissions(): NatsPermissions {
  const links = roles.flatMap(linksTo);
  const described = roles.map((role) => [role, { account: accountOf(role), permissions: permissionsOf(role) }]);
  const accounts = roles.map((role) => [accountOf(role), describeAccount(role, links)]);
  return { roles: Object.fromEntries(described), accounts: Object.fromEntries(accounts) };
}

/** The `accounts` block of a nats.conf. */
export function accountsConfig(passwords: Readonly<Record<Role, string>>): string {
  const table = natsPermissions();
  const usersOf = (account: string): object[] =>
    roles
      .filter((user) => table.roles[user].account === account)
      .map((user) => ({ user, password: passwords[user], permissions: table.roles[user].permissions }));
  const accounts = Object.entries(table.accounts).map(([name, rest]) => [name, { ...rest, users: usersOf(name) }]);
  return `accounts: ${JSON.stringify(Object.fromEntries(accounts), null, 2)}`;
}

function accountOf(role: Role): string {
  return role === 'control-plane' ? 'PLANT' : role.toUpperCase();
}

function linksTo(to: Role): Link[] {
  const messages = subjectRows()
    .filter(({ read }) => read?.includes(to))
    .flatMap(({ name: subject, write = [] }) => write.map((from): Link => ({ kind: 'stream', subject, from, to })))
    .filter(({ from }) => from !== to);
  const from = 'control-plane';
  if (to === from) return messages;
  // Were only a part of the API imported, NATS would answer beside it that the account has no JetStream.
  const services = ['$JS.API.>', '$JS.FC.>', ...storeWrites(to)];
  return [
    ...services.map((subject): Link => ({ kind: 'service', subject, from, to })),
    { kind: 'stream', subject: `${inboxOf(to)}.>`, from, to },
    ...messages,
  ];
}

function describeAccount(role: Role, links: readonly Link[]): object {
  const offered = Map.groupBy(
    links.filter(({ from }) => from === role),
    ({ subject }) => subject,
  );
  return {
    ...(role === 'control-plane' && { jetstream: 'enabled' }),
    exports: [...offered].map(([subject, takers]) => ({
      [takers[0]?.kind ?? 'stream']: subject,
      accounts: takers.map(({ to }) => accountOf(to)),
    })),
    imports: links
      .filter(({ to }) => to === role)
      .map(({ kind, subject, from }) => ({ [kind]: { account: accountOf(from), subject } })),
  };
}

function permissionsOf(role: Role): Permissions {
  const stores =
    role === 'control-plane'
      ? ['$JS.>', '$KV.>', '$O.>', 'tagbridge.log.>']
      : [...storeReads(role), ...storeWrites(role)];
  return {
    publish: { allow: [...stores, ...granted(subjectRows(), 'write', role)] },
    subscribe: { allow: [`${inboxOf(role)}.>`, ...granted(subjectRows(), 'read', role)] },
  };
}

/** No direct get, pull or acknowledgement: each has NATS send an empty or a chosen message to a chosen subject. */
function storeReads(role: Role): string[] {
  const blobRows = rows(access.blobStores, (key) => blobStores[key]);
  const streams = new Set([
    ...[...granted(bucketRows(), 'read', role), ...granted(bucketRows(), 'write', role)].map((name) => `KV_${name}`),
    ...granted(blobRows, 'read', role).map((name) => `OBJ_${name}`),
  ]);
  const calls = (stream: string): string[] => [
    `STREAM.INFO.${stream}`,
    `STREAM.MSG.GET.${stream}`,
    `CONSUMER.CREATE.${stream}`,
    `CONSUMER.CREATE.${stream}.>`,
    `CONSUMER.INFO.${stream}.*`,
    `CONSUMER.DELETE.${stream}.*`,
  ];
  const logCalls = granted(logRows(), 'read', role).flatMap((name) => [
    `STREAM.INFO.LOG_${name}`,
    `STREAM.MSG.GET.LOG_${name}`,
  ]);
  return [
    '$JS.FC.>',
    ...['STREAM.NAMES', ...[...streams].flatMap(calls), ...logCalls].map((call) => `$JS.API.${call}`),
  ];
}

function storeWrites(role: Role): string[] {
  return [
    ...granted(bucketRows(), 'write', role).map((name) => `$KV.${name}.>`),
    ...granted(logRows(), 'write', role).map((name) => `tagbridge.log.${name}`),
  ];
}

function bucketRows(): Row[] {
  return rows(access.buckets, (key) => buckets[key].name);
}

function logRows(): Row[] {
  return rows(access.logs, (key) => logs[key].name);
}

function subjectRows(): Row[] {
  return rows(access.subjects, (key) => subjects[key]('ANY').replace('ANY', '*'));
}

function rows<Key extends string>(table: Record<Key, Access<Role>>, nameOf: (key: Key) => string): Row[] {
  return (Object.keys(table) as Key[]).map((key) => ({ ...table[key], name: nameOf(key) }));
}

function granted(table: readonly Row[], right: keyof Access, role: Role): string[] {
  return table.filter((row) => row[right]?.includes(role)).map(({ name }) => name);
}
