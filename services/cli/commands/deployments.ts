import { type Command, Option } from 'commander';
import { collect, gatewayCommand, wholeNumber } from '../manage/options.ts';

export function register(program: Command): void {
  const actions = () => import('../manage/deployments.ts');
  const deployments = program
    .command('deployments')
    .description('at a centre: start, follow and stop deployments to its sites')
    .helpCommand(false);
  const add = (name: string, isDefault = false): Command =>
    gatewayCommand(deployments, name, { isDefault, routed: false });
  const number = ['[deployment]', 'its number (default: the latest)', wholeNumber] as const;

  add('list', true)
    .description('list the recent deployments, oldest first')
    .action(async (options) => (await actions()).list(options));
  add('show')
    .description('show a deployment, with a row for each site')
    .argument(...number)
    .action(async (deployment, options) => (await actions()).show(deployment, options));
  add('sites')
    .description('show which deployment each site runs, and which it awaits')
    .action(async (options) => (await actions()).versions(options));
  add('start')
    .summary("deploy the centre's shared definitions")
    .description("Deploy the centre's live shared definitions, and follow that. Exit 0 only if every site runs them.")
    .addOption(
      new Option('--site <name>', 'only this site; repeat it for more, and the first goes first')
        .argParser(collect)
        .env('TAGBRIDGE_SITE'),
    )
    .option(
      '--only <what>',
      'only a kind or a definition, such as sinks or templates/pump; repeat it for more',
      collect,
    )
    .addOption(new Option('--device <name>', 'with one --site: only the templates of this device').conflicts('only'))
    .option('-m, --note <text>', 'why, for the lists of deployments and generations')
    .option('--dry-run', 'check every site and show what would change, but change nothing')
    .option('--overwrite', 'replace changes that were made at the sites')
    .option('--force', "keep a site's generation even if a changed device does not come back")
    .action(async (options) => (await actions()).start(options));
  add('abort')
    .description('stop a deployment and put its sites back; of a completed one, let the pending sites off')
    .argument(...number)
    .action(async (deployment, options) => (await actions()).abort(deployment, options));

  gatewayCommand(program, 'drift', { routed: false })
    .description('at a centre: show what was changed at a site, and adopt or overwrite it')
    .argument('<site>', "the site's name")
    .addOption(new Option('--adopt', 'make what the site runs its baseline').conflicts('overwrite'))
    .option('--overwrite', 'deploy the baseline over the change')
    .option('--generation <number>', 'choose only if the site still runs this generation', wholeNumber)
    .option('-m, --note <text>', 'with --overwrite: why')
    .action(async (site, options) => (await actions()).drift(site, options));
}
