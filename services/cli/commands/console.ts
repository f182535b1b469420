import type { Command } from 'commander';
import { gatewayCommand } from '../manage/options.ts';

export function register(program: Command): void {
  gatewayCommand(program, 'console')
    .description("print a link that logs in to the web console once, with the API key's rights")
    .action(async (options) => (await import('../manage/console.ts')).printLoginLink(options));
}
