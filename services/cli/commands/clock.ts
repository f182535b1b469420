import type { Command } from 'commander';
import { gatewayCommand } from '../manage/options.ts';

export function register(program: Command): void {
  const actions = () => import('../manage/clock.ts');
  const clock = program.command('clock').description("check the gateway's clock, or confirm a jump of it");
  gatewayCommand(clock, 'show')
    .description('say what the clock shows, and whether it is trusted')
    .action(async (options) => (await actions()).show(options));
  gatewayCommand(clock, 'confirm')
    .description('say that a clock which jumped is right; records that are too old by it are then deleted')
    .action(async (options) => (await actions()).confirm(options));
}
