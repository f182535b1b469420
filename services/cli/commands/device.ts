import type { Command } from 'commander';

export function register(program: Command): void {
  const device = program
    .command('device')
    .summary('talk straight to a PLC, with no gateway running')
    .description(
      'Talk straight to a PLC, for commissioning. Describe the device with --protocol and its keys as flags, or ' +
        'take it from a plant file with --plant and --device.',
    )
    .helpCommand(false)
    .addHelpText(
      'after',
      '\nExample:\n  tagbridge device read --protocol modbus --host 10.0.0.5 --type float32 holding:100',
    )
    // The flags come from the protocols' schemas, which no other command should have to load.
    .hook('preSubcommand', async (_device, action) => (await import('../device/flags.ts')).declareFlags(action));
  const actions = () => import('../device/actions.ts');
  const tags =
    "addresses; with --plant also tag names, and patterns such as 'motor/*' (default: all the device's tags)";

  device
    .command('probe')
    .description('check that the device answers')
    .action(async (options) => (await actions()).probe(options));
  device
    .command('verify')
    .description('check a controller without writing: identity, limits, tags, word order and timing')
    .argument('[tags...]', tags)
    .option('--transcript <file>', 'save the report, and all that was sent and received, for us to replay')
    .option('--note <text>', 'what the controller is, for the transcript')
    .option('--scan <time>', "the scan to judge the timing by (default: the plant's, or 1s)")
    .option('--all', 'list every tag, and not only the first 50 that are Good')
    .addHelpText('after', '\nIt exits with 0 if it finds no problem, 1 if it finds one, and 2 if it was typed wrongly.')
    .action(async (names, options) => (await import('../device/verify.ts')).verify(names, options));
  device
    .command('read')
    .description('read values once')
    .argument('[tags...]', tags)
    .action(async (names, options) => (await actions()).read(names, options));
  device
    .command('write')
    .description('write one value, once, and read it back')
    .argument('<tag>', 'an address; with --plant also a tag name')
    .argument('<value>', 'such as 12.5, true, or [1,2,3] for an array')
    .action(async (name, value, options) => (await actions()).write(name, value, options));
  device
    .command('watch')
    .description('print values as they change, until Ctrl-C')
    .argument('[tags...]', tags)
    .option('--scan <time>', "the time between polls, such as 250ms (default: the plant's, or 1s)")
    .option('--duration <time>', 'stop after this long, such as 30s')
    .action(async (names, options) => (await actions()).watch(names, options));
  device
    .command('browse')
    .description("list the device's own tags, as YAML for a plant file")
    .argument('[root]', 'list only what lies below this address', '')
    .action(async (root, options) => (await actions()).browse(root, options));
}
