import type { Command } from 'commander';
import { gatewayCommand } from '../manage/options.ts';

export function register(program: Command): void {
  const actions = () => import('../manage/tags.ts');
  const paths = `tag paths, such as press/setpoint, and patterns in quotes, such as 'press/**' or '*/power'`;
  gatewayCommand(program, 'read')
    .description('read tags through the gateway; exit 1 unless all are Good')
    .argument('<paths...>', paths)
    .option('--max-age <time>', 'ask the device if its last scan is older than this; 0 always asks')
    .action(async (names, options) => (await actions()).read(names, options));
  gatewayCommand(program, 'write')
    .description('write tags through the gateway, once and in order')
    .argument('<path>', 'a tag path, such as press/setpoint')
    .argument('<value>', 'such as 12.5, true, or [1,2,3] for an array')
    .argument('[more...]', 'further paths, each with its value')
    .action(async (path, value, more, options) => (await actions()).write([path, value, ...more], options));
  gatewayCommand(program, 'watch')
    .description('print tags as they change, until Ctrl-C')
    .argument('<paths...>', paths)
    .option('--duration <time>', 'stop after this long, such as 30s')
    .option('--interval <time>', 'how often to poll "scan: demand" tags (default: 1s)')
    .action(async (names, options) => (await actions()).watch(names, options));
  gatewayCommand(program, 'browse')
    .description('list the devices, or the folders and tags below a path')
    .argument('[path]', 'a device, or a folder of one', '')
    .option('-r, --recursive', 'list every tag below')
    .action(async (path, options) => (await actions()).browse(path, options));
}
