import type { Command } from 'commander';
import { gatewayCommand } from '../manage/options.ts';

export function register(program: Command): void {
  const actions = () => import('../manage/status.ts');
  gatewayCommand(program, 'status')
    .description('say whether the plant is healthy, and list its problems')
    .action(async (options) => (await actions()).status(options));
  gatewayCommand(program, 'hosts')
    .description('list the devices, with their state and owner')
    .option('--group <name>', 'only this device group')
    .action(async (options) => (await actions()).hosts(options));
  gatewayCommand(program, 'fleet')
    .description('list the processes, with their generation')
    .action(async (options) => (await actions()).fleet(options));
}
