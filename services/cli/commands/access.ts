import { Argument, type Command } from 'commander';
import { scopeRuleKinds } from '../../../libs/data/management/scope-rules.ts';
import { keyRoles, managementRoles, writeRoles } from '../../../libs/security/auth/principal.ts';
import { collect, gatewayCommand, wholeNumber } from '../manage/options.ts';

const actions = () => import('../access/actions.ts');

function withRights(command: Command, more: readonly string[] = []): Command {
  return command
    .option('--role <roles>', `${[...more, ...writeRoles, ...managementRoles].join(', ')}; repeatable`, collect)
    .option('--group <name>', 'narrow Deployment to this device group; repeatable', collect)
    .option('--area <path>', 'narrow Deployment to this area; repeatable', collect);
}

const forSite = ['--for-site <name>', 'at a centre: the roles hold at this site only; repeatable', collect] as const;

function listing(parent: Command, what: string, command: string, columns: readonly string[]): void {
  gatewayCommand(parent, 'list')
    .description(`list ${what}`)
    .action(async (options) => (await actions()).list(command, columns, options));
}

/** A verb that takes a name and nothing else. */
function byName(parent: Command, verb: string, description: string, command: string, payload: object = {}): void {
  gatewayCommand(parent, verb)
    .description(description)
    .argument('<name>')
    .action(async (name, options) =>
      (await actions()).change(command, { name, ...payload }, `${name} is ${verb}d.`, options),
    );
}

function registerUsers(users: Command): void {
  const generate = ['--generate', 'make up the password, and print it'] as const;
  withRights(gatewayCommand(users, 'add'))
    .description('add a user; the password is asked for, or read from standard input')
    .argument('<name>')
    .option(...forSite)
    .option(...generate)
    .action(async (name, options) => (await actions()).addUser(name, options));
  listing(users, 'the local users', 'ListUsers', ['name', 'roles', 'enabled', 'createdAt']);
  gatewayCommand(users, 'show')
    .description('tell what a local or directory user may do, and why')
    .argument('<name>')
    .argument('[path]', 'a tag to ask about')
    .action(async (name, path, options) => (await actions()).explain('ExplainUser', { name, path }, options));
  withRights(gatewayCommand(users, 'set'))
    .description("replace a user's roles and scope")
    .argument('<name>')
    .option('--none', 'take all roles away')
    .action(async (name, options) => (await actions()).setRoles(name, options));
  gatewayCommand(users, 'password')
    .description("change a user's password, or your own")
    .argument('[name]')
    .option(...generate)
    .action(async (name, options) => (await actions()).setPassword(name, options));
  byName(users, 'disable', "refuse a user's logins, and end the open ones", 'UpdateUser', { enabled: false });
  byName(users, 'enable', 'let a user log in again', 'UpdateUser', { enabled: true });
  byName(users, 'delete', 'delete a user', 'DeleteUser');
}

function registerKeys(keys: Command): void {
  withRights(gatewayCommand(keys, 'create'), keyRoles)
    .description('make a key, ReadOnly unless --role or --method, and print it once')
    .argument('<name>')
    .option(...forSite)
    .option('--method <name>', 'allow it POST /api/<name>; repeatable', collect)
    .action(async (name, options) => (await actions()).createKey(name, options));
  listing(keys, 'the keys', 'ListApiKeys', ['name', 'roles', 'methods', 'enabled', 'createdAt']);
  gatewayCommand(keys, 'methods')
    .description('replace the methods below /api that a key is allowed')
    .argument('<name>')
    .argument('[methods...]', 'leave them out to take them all away')
    .action(async (name, methods, options) => {
      const done = `${name} may call ${methods.join(', ') || 'no method'}.`;
      await (await actions()).change('SetApiKeyMethods', { name, methods }, done, options);
    });
  byName(keys, 'disable', 'refuse a key, and end its streams', 'DisableApiKey');
  byName(keys, 'enable', 'let a key work again', 'EnableApiKey');
  byName(keys, 'delete', 'delete a key', 'DeleteApiKey');
}

function registerRoles(roles: Command): void {
  const subject = (verb: string): Command =>
    gatewayCommand(roles, verb)
      .argument('<name>', "a directory group's name or full DN")
      .option('--certificate', "the name is a user certificate's CN");
  withRights(subject('map'))
    .description('give a group or certificate these roles, in place of those it had')
    .option(...forSite)
    .action(async (name, options) => (await actions()).map(name, options));
  subject('unmap')
    .description('take its roles away')
    .action(async (name, options) => (await actions()).unmap(name, options));
  listing(roles, 'the mappings', 'ListRoleMappings', ['kind', 'name', 'roles']);
}

function registerScopes(scopes: Command): void {
  const rules = () => import('../access/scope-rules.ts');
  const subject = (verb: string): Command =>
    gatewayCommand(scopes, verb, { routed: false })
      .addArgument(new Argument('<kind>', 'what has the roles').choices(scopeRuleKinds))
      .argument('<name>');
  gatewayCommand(scopes, 'list', { routed: false })
    .description('list who has their roles at some sites only')
    .action(async (options) => (await rules()).listRules(options));
  subject('add')
    .description('make the roles hold at this site, and at none without a rule')
    .argument('<site>')
    .action(async (kind, name, site, options) => {
      const payload = { kind, name, site };
      await (await rules()).changeRule('AddScopeRule', payload, options);
    });
  subject('delete')
    .description('take a site away; without the last one, the roles hold nowhere')
    .argument('[site]')
    .option('--everywhere', 'delete all its rules, and make the roles hold at every site and the centre')
    .action(async (kind, name, site, options) => (await rules()).deleteRule({ kind, name }, site, options));
}

function registerDirectory(directory: Command): void {
  gatewayCommand(directory, 'set')
    .description('try the settings, and store them')
    .argument('<servers...>', 'ldaps://HOST, or ldap://HOST for StartTLS; tried in order')
    .requiredOption('--bind-dn <dn>', 'the service account')
    .option('--bind-password-file <path>', 'the file of its password, as the services see it')
    .option('--bind-password-env <name>', "or the services' variable that holds it")
    .requiredOption('--user-base <dn>', 'where users are searched for')
    .option('--user-attribute <name>', 'what users log in with (default: uid)')
    .option('--user-filter <filter>', 'an LDAP filter that a user must also match')
    .option('--group-base <dn>', 'where to search for groups, on a server without memberOf')
    .option('--nested-groups', 'count the groups of groups too')
    .option('--ca-file <path>', "the certificates that sign the servers', as PEM")
    .option('--allow-plain-text', 'leave out StartTLS: passwords travel readable')
    .option('--timeout-ms <ms>', 'how long each server gets for a login (default: 5000)', wholeNumber)
    .option('--recheck-ms <ms>', "how often an open session's groups are looked up (default: 60000)", wholeNumber)
    .option('--force', 'store the settings without connecting')
    .action(async (servers, options) => (await actions()).setDirectory(servers, options));
  gatewayCommand(directory, 'show')
    .description('print the settings')
    .action(async (options) => (await actions()).showDirectory(options));
  gatewayCommand(directory, 'remove')
    .description('stop using the directory')
    .action(async (options) => (await actions()).change('RemoveDirectory', {}, 'No directory is set now.', options));
}

export function register(program: Command): void {
  registerUsers(program.command('users').alias('user').description('manage local users'));
  registerKeys(program.command('keys').alias('key').description('manage API keys'));
  registerRoles(program.command('roles').description('give roles to directory groups and user certificates'));
  registerScopes(program.command('scopes').description('at a centre: limit role mappings, keys and users to sites'));
  registerDirectory(program.command('directory').description('log users in by LDAP or Active Directory'));
  gatewayCommand(program, 'whoami')
    .description('tell who you are, what you may do, and why')
    .argument('[path]', 'a tag to ask about')
    .action(async (path, options) => (await actions()).explain('WhoAmI', { path }, options));
}
