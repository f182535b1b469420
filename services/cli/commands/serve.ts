import { flushCompileCache } from 'node:module';
import { type Command, Option } from 'commander';
import { flagOf } from '../../../libs/platform/runtime/setting-names.ts';
import type { SettingInfo } from '../../../libs/platform/runtime/settings.ts';
import { UsageError } from '../errors.ts';
import { services } from '../services.ts';

export function register(program: Command): void {
  program
    .command('serve')
    .summary('run one service, as a pod runs it')
    .description(
      'Run one service. A flag wins over a TAGBRIDGE_* variable, that over the settings file, and that over the ' +
        'default. "tagbridge serve SERVICE --help" lists the settings.',
    )
    .argument('<service>', [...services.keys()].join(', '))
    .argument('[flags...]', "the service's settings")
    .passThroughOptions()
    .action((name: string, args: string[], _options: unknown, command: Command) => serve(name, args, command));
}

async function serve(name: string, args: string[], parent: Command): Promise<void> {
  const load = services.get(name);
  if (!load) throw new UsageError(`there is no service "${name}": use ${[...services.keys()].join(', ')}`);
  const definition = await load();
  const { describeSettings, gatherSettings, settingsSchema, SettingsError } = await import(
    '../../../libs/platform/runtime/settings.ts'
  );
  const settings = describeSettings(settingsSchema(definition));
  const command = parent.createCommand(`tagbridge serve ${name}`).copyInheritedSettings(parent);
  declareFlags(command.description(definition.summary), settings);
  const { settings: file, ...flags } = command.parse(args, { from: 'user' }).opts<Record<string, string>>();

  const given = await gatherSettings(definition, { flags, env: process.env, file: file || undefined }).catch(
    (error) => {
      throw error instanceof SettingsError ? new UsageError(error.message) : error;
    },
  );
  const { runServiceProcess } = await import('../../../libs/platform/runtime/run.ts');
  const { protocols } = await import('../protocols.ts');
  // Services that start after this one find what they share with it compiled.
  flushCompileCache();
  await runServiceProcess(definition, { settings: given, protocols });
}

function declareFlags(command: Command, settings: readonly SettingInfo[]): void {
  command.addOption(new Option('--settings <file>', 'A YAML or JSON file of settings.').env('TAGBRIDGE_SETTINGS'));
  const secrets: string[] = [];
  for (const { key, flag, variable, description, defaultValue, choices } of settings) {
    if (flag === undefined) {
      secrets.push(`  ${variable}  ${description}`);
      // Commander's own message for an unknown option would repeat the secret.
      const refuse = (): never => {
        throw new UsageError(`a command line is no place for a secret: set ${variable}, or use the settings file`);
      };
      command.addOption(new Option(`${flagOf(key)} <value>`).hideHelp().argParser(refuse));
      continue;
    }
    const notes = [choices?.join(' | '), defaultValue === undefined ? '' : `default: ${defaultValue}`, variable];
    const value = typeof defaultValue === 'boolean' ? '[true|false]' : '<value>';
    const option = new Option(`${flag} ${value}`, `${description} (${notes.filter(Boolean).join('; ')})`);
    command.addOption(option.optional ? option.preset('true') : option);
  }
  command.addHelpText('after', `\nSecrets, by variable or settings file only:\n${secrets.join('\n')}`);
}
