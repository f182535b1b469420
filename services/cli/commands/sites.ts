import type { Command } from 'commander';
import { collect, gatewayCommand } from '../manage/options.ts';
import { registerSiteTokens } from './joining.ts';

export function register(program: Command): void {
  const actions = () => import('../manage/sites.ts');
  const sites = program.command('sites').description('at a centre: list and manage its sites').helpCommand(false);
  gatewayCommand(sites, 'list', { isDefault: true, routed: false })
    .description('list the sites, with their health and release')
    .action(async (options) => (await actions()).list(options));
  registerSiteTokens(sites);
  gatewayCommand(sites, 'show', { routed: false })
    .description("show a site's last report, and what its release cannot do")
    .argument('<name>', "the site's name")
    .action(async (name, options) => (await actions()).show(name, options));
  gatewayCommand(sites, 'update', { routed: false })
    .description("change a site's description or areas")
    .argument('<name>', "the site's name")
    .option('--description <text>', 'what the site is')
    .option('--area <area>', 'an area, such as hall-a/line1; repeat it to give the whole new list', collect)
    .option('--no-areas', 'remove the declared areas')
    .action(async (name, options) => (await actions()).update(name, options));
}
