import { Argument, type Command, Option } from 'commander';
import { centreRights } from '../../../libs/data/link/site.ts';
import { collect, gatewayCommand } from '../manage/options.ts';

const actions = () => import('../manage/joining.ts');
const here = { routed: false };
const rights = 'what the centre may do here: watch, also deploy, or also write to tags';

// These take `--site` only to be refused: with TAGBRIDGE_SITE set, they must not act on another plant.
export function register(program: Command): void {
  gatewayCommand(program, 'join')
    .description('make this plant a site of a centre')
    .argument('<token...>', 'from "tagbridge sites add" at the centre; - reads it from standard input')
    .addOption(new Option('--allow <what>', rights).choices(centreRights).default('deploy'))
    .option('--address <host:port>', "dial this, in place of the token's address")
    // A token that was broken by a space is several words, and a usage error would print them.
    .action(async (words, options) => (await actions()).join(words.join(' '), options));
  gatewayCommand(program, 'leave')
    .description('leave the centre, and run on alone')
    .action(async (options) => (await actions()).leave(options));
  const centre = program
    .command('centre')
    .alias('center')
    .description("at a site: show its link to the centre, and set the centre's rights")
    .helpCommand(false);
  gatewayCommand(centre, 'status', { isDefault: true })
    .description('show which centre this plant has joined, and how the link stands')
    .action(async (options) => (await actions()).status(options));
  gatewayCommand(centre, 'allow')
    .description('set what the centre may do here')
    .addArgument(new Argument('<what>', rights).choices(centreRights))
    .action(async (what, options) => (await actions()).allow(what, options));
}

/** Adds to the command `sites`. */
export function registerSiteTokens(sites: Command): void {
  const validFor = ['--valid-for <time>', 'how long the token lasts, such as 7d (default: 24h)'] as const;
  gatewayCommand(sites, 'add', here)
    .description('add a site, and print the token that it joins with')
    .argument('<name>', "the site's name")
    .option('--description <text>', 'what the site is')
    .option('--area <area>', 'an area, such as hall-a/line1; may be repeated', collect)
    .option(...validFor)
    .action(async (name, options) => (await actions()).add(name, options));
  gatewayCommand(sites, 'token', here)
    .description("print a new token for a site; the gateway that joins with it replaces the site's present one")
    .argument('<name>', "the site's name")
    .option(...validFor)
    .action(async (name, options) => (await actions()).token(name, options));
  gatewayCommand(sites, 'remove', here)
    .description('remove a site and cut it off; its plant runs on')
    .argument('<name>', "the site's name")
    .action(async (name, options) => (await actions()).remove(name, options));
}
