// Turns the services' rights into nats-server's own terms.
import { escapeToken } from './encoding.ts';
import { layoutOf, type Rights, type Roles, storeOwner } from './layout.ts';

export interface Permissions {
  readonly publish: { readonly allow: readonly string[] };
  readonly subscribe: { readonly allow: readonly string[] };
}

export interface NatsPermissions {
  readonly roles: Record<string, { readonly account: string; readonly permissions: Permissions }>;
  /** As nats-server's `accounts` takes them, but for `users`. */
  readonly accounts: Record<string, object>;
}

/** A subject that one role's account takes from another's. */
interface Link {
  readonly kind: 'service' | 'stream';
  readonly subject: string;
  readonly from: string;
  readonly to: string;
}

export function inboxOf(user: string): string {
  return `_INBOX.${escapeToken(user)}`;
}

/**
 * NATS checks a publisher's subject and never its reply subject, so in a shared account any user could have an answer
 * stored over a generation. Each role therefore has an account, in which the subjects of others' stores lead nowhere.
 * The stores are in the control plane's.
 */
export function natsPermissions(roles: Roles): NatsPermissions {
  const links = [...roles.keys()].flatMap((role) => linksTo(role, roles));
  const described = [...roles].map(([role, rights]) => [
    role,
    { account: accountOf(role), permissions: permissionsOf(role, rights) },
  ]);
  const accounts = [...roles.keys()].map((role) => [accountOf(role), describeAccount(role, links)]);
  return { roles: Object.fromEntries(described), accounts: Object.fromEntries(accounts) };
}

/** The `accounts` block of a nats.conf. */
export function accountsConfig(roles: Roles, passwords: Readonly<Record<string, string>>): string {
  const table = natsPermissions(roles);
  const usersOf = (account: string): object[] =>
    Object.entries(table.roles)
      .filter(([, role]) => role.account === account)
      .map(([user, { permissions }]) => ({ user, password: passwords[user], permissions }));
  const accounts = Object.entries(table.accounts).map(([name, rest]) => [name, { ...rest, users: usersOf(name) }]);
  return `accounts: ${JSON.stringify(Object.fromEntries(accounts), null, 2)}`;
}

function accountOf(role: string): string {
  return role === storeOwner ? 'PLANT' : role.toUpperCase();
}

function linksTo(to: string, roles: Roles): Link[] {
  const rights = roles.get(to) ?? [];
  const messages = [...roles].flatMap(([from, theirs]) =>
    subjectsOf(theirs, 'write')
      .filter((subject) => from !== to && subjectsOf(rights, 'read').includes(subject))
      .map((subject): Link => ({ kind: 'stream', subject, from, to })),
  );
  const from = storeOwner;
  if (to === from) return messages;
  // Were only a part of the API imported, NATS would answer beside it that the account has no JetStream.
  const services = ['$JS.API.>', '$JS.FC.>', ...storeWrites(rights)];
  return [
    ...services.map((subject): Link => ({ kind: 'service', subject, from, to })),
    { kind: 'stream', subject: `${inboxOf(to)}.>`, from, to },
    ...messages,
  ];
}

function describeAccount(role: string, links: readonly Link[]): object {
  const offered = Map.groupBy(
    links.filter(({ from }) => from === role),
    ({ subject }) => subject,
  );
  return {
    ...(role === storeOwner && { jetstream: 'enabled' }),
    exports: [...offered].map(([subject, takers]) => ({
      [takers[0]?.kind ?? 'stream']: subject,
      accounts: takers.map(({ to }) => accountOf(to)),
    })),
    imports: links
      .filter(({ to }) => to === role)
      .map(({ kind, subject, from }) => ({ [kind]: { account: accountOf(from), subject } })),
  };
}

function permissionsOf(role: string, rights: readonly Rights[]): Permissions {
  const stores =
    role === storeOwner
      ? ['$JS.>', '$KV.>', '$O.>', 'tagbridge.log.>']
      : [...storeReads(rights), ...storeWrites(rights)];
  return {
    publish: { allow: [...stores, ...subjectsOf(rights, 'write')] },
    subscribe: { allow: [`${inboxOf(role)}.>`, ...subjectsOf(rights, 'read')] },
  };
}

/** No direct get, pull or acknowledgement: each has NATS send an empty or a chosen message to a chosen subject. */
function storeReads(rights: readonly Rights[]): string[] {
  const { buckets, blobStores } = layoutOf(rights);
  const streams = [...buckets.map(({ name }) => `KV_${name}`), ...blobStores.map((name) => `OBJ_${name}`)];
  const calls = (stream: string): string[] => [
    `STREAM.INFO.${stream}`,
    `STREAM.MSG.GET.${stream}`,
    `CONSUMER.CREATE.${stream}`,
    `CONSUMER.CREATE.${stream}.>`,
    `CONSUMER.INFO.${stream}.*`,
    `CONSUMER.DELETE.${stream}.*`,
  ];
  const logCalls = layoutOf(rights, 'read').logs.flatMap(({ name }) => [
    `STREAM.INFO.LOG_${name}`,
    `STREAM.MSG.GET.LOG_${name}`,
  ]);
  return ['$JS.FC.>', ...['STREAM.NAMES', ...streams.flatMap(calls), ...logCalls].map((call) => `$JS.API.${call}`)];
}

function storeWrites(rights: readonly Rights[]): string[] {
  const { buckets, logs } = layoutOf(rights, 'write');
  return [...buckets.map(({ name }) => `$KV.${name}.>`), ...logs.map(({ name }) => `tagbridge.log.${name}`)];
}

function subjectsOf(rights: readonly Rights[], right: keyof Rights): string[] {
  return layoutOf(rights, right).subjects.map((subject) => subject('ANY').replace('ANY', '*'));
}
