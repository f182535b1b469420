import { type Command, Option } from 'commander';
import { gatewayCommand } from '../manage/options.ts';

export function register(program: Command): void {
  const actions = () => import('../manage/backup.ts');
  gatewayCommand(program, 'backup')
    .summary('save all control state in one file')
    .description('Save generations, drafts, keys and logs in one file, from a running gateway or a data folder.')
    .argument('<file>', 'the file to write')
    .option('--server-key', 'add the OPC UA certificate and its private key, so that clients need not trust a new one')
    .option('--force', 'replace the file if it exists')
    .action(async (file, options) => (await actions()).backup(file, options));
  gatewayCommand(program, 'restore')
    .summary('load a backup into a new data folder or installation')
    .description(
      'Load a backup into a new data folder (--data), before "tagbridge up" or "central" runs on it, or into an installation ' +
        'that has no plant yet (--url).',
    )
    .argument('<file>', 'a file that "tagbridge backup" wrote')
    .action(async (file, options) => (await actions()).restore(file, options));
  program
    .command('repair')
    .summary('mend a data folder after a power loss, and show what was lost')
    .description(
      'Check the files of NATS in a data folder and mend them, as "tagbridge up" does at each start. Show what was ' +
        'damaged and lost, and end the warning about it. The gateway may be running.',
    )
    .addOption(new Option('--data <dir>', 'the folder of "up"').default('.tagbridge').env('TAGBRIDGE_DATA'))
    .action(async (options) => (await import('../manage/repair.ts')).repair(options));
}
