import type { Command } from 'commander';

export function register(program: Command): void {
  program
    .command('validate')
    .summary('check a plant file, or a folder of sites')
    .description('Check a plant file, or a folder for "deploy", with no gateway and no device; exit 1 with every error')
    .argument('<plant>', 'the plant file, YAML or JSON; or a folder with shared.yaml and sites/')
    .option('--shared', "the file holds a centre's shared definitions, and no devices")
    .option('--json', 'print the result as JSON')
    .action(async (path, options) => (await import('../validate.ts')).validate(path, options));
}
