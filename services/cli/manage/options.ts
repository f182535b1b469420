import { type Command, type CommandOptions, InvalidArgumentError, Option } from 'commander';
import { suggest } from '../../../libs/core/text/suggest.ts';

export interface GatewayOptions {
  readonly url?: string | undefined;
  readonly data: string;
  /** At a centre: the site that runs the command. */
  readonly site?: string | undefined;
  readonly username?: string | undefined;
  readonly password?: string | undefined;
  readonly tlsCa?: string | undefined;
  readonly tlsCert?: string | undefined;
  readonly tlsKey?: string | undefined;
  readonly json?: boolean | undefined;
}

export interface GatewayCommandOptions extends CommandOptions {
  /** False leaves out `--site`, for a command of the centre itself, or one that has a `--site` of its own. */
  readonly routed?: boolean;
}

/** Adds a command that talks to a running gateway, with the flags that find one. */
export function gatewayCommand(parent: Command, name: string, options?: GatewayCommandOptions): Command {
  const option = (flags: string, description: string, variable: string): Option =>
    new Option(flags, description).env(variable).helpGroup('Finding the gateway:');
  const added = parent.command(name, options);
  if (options?.isDefault) refuseUnknownCommands(parent, added);
  if (options?.routed !== false)
    added.addOption(
      option('--site <name>', 'at a centre: run the command at this site', 'TAGBRIDGE_SITE').argParser(oneSite),
    );
  return added
    .option('--json', 'print JSON')
    .addOption(option('--url <url>', 'the control plane; the key is taken from TAGBRIDGE_API_KEY', 'TAGBRIDGE_URL'))
    .addOption(option('--username <name>', 'log in as a user, instead of with a key', 'TAGBRIDGE_USERNAME'))
    .addOption(option('--password <password>', "the user's password", 'TAGBRIDGE_PASSWORD'))
    .addOption(option('--tls-ca <file>', "with an https URL: the CA of the gateway's certificate", 'TAGBRIDGE_TLS_CA'))
    .addOption(option('--tls-cert <file>', 'your certificate, for mutual TLS', 'TAGBRIDGE_TLS_CERT'))
    .addOption(option('--tls-key <file>', 'its private key', 'TAGBRIDGE_TLS_KEY'))
    .addOption(option('--data <dir>', 'without --url: the folder of "up"', 'TAGBRIDGE_DATA').default('.tagbridge'))
    .hook('preAction', (command) => {
      // A flag wins over a variable, or a command meant for this machine would go to the plant.
      if (command.getOptionValueSource('data') === 'cli' && command.getOptionValueSource('url') === 'env') {
        command.setOptionValue('url', undefined);
      }
      // An empty variable is none. An empty flag is a script's mistake, which the gateway refuses.
      if (command.getOptionValueSource('site') === 'env' && process.env.TAGBRIDGE_SITE === '') {
        command.setOptionValue('site', undefined);
      }
    });
}

/** `deploy` takes several, so a second one is meant, and must not quietly replace the first. */
function oneSite(site: string, earlier: string | undefined): string {
  if (earlier === undefined || earlier === site) return site;
  throw new InvalidArgumentError('This command runs at one site: give it once for each.');
}

/** Commander hands a mistyped command to the default one, which would complain of too many arguments. */
function refuseUnknownCommands(parent: Command, fallback: Command): void {
  fallback.allowExcessArguments().hook('preAction', () => {
    const word = fallback.args[fallback.registeredArguments.length];
    if (word === undefined) return;
    if (parent.args[0] === fallback.name()) fallback.error(`too many arguments for '${fallback.name()}': ${word}`);
    const names = parent.commands.map((each) => each.name());
    fallback.error(`${parent.name()} has no command "${word}": ${suggest(word, names)}`);
  });
}

export function wholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError('Use a whole number.');
  return Number(text);
}

/** For a flag that may be repeated. */
export function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}
