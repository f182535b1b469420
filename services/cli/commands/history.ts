import { type Command, Option } from 'commander';
import { gatewayCommand, wholeNumber } from '../manage/options.ts';

/** The flags that `ua history` has too. */
export function withHistoryFlags(command: Command): Command {
  return command
    .option('--from <time>', 'now, a time ago such as 2h, or a time such as 2026-03-01T08:00:00Z', '1h')
    .option('--to <time>', 'the same, not included; before --from for newest first', 'now')
    .option('--aggregate <name>', 'Average, TimeAverage, Minimum, Maximum, Total, Count or Interpolative')
    .option('--interval <time>', 'with --aggregate: one value for each such time, such as 5m (default: one in all)')
    .addOption(new Option('--bounds', 'add the samples at or beyond both ends').conflicts('aggregate'))
    .option('--limit <count>', 'at most this many rows of each', wholeNumber)
    .addOption(new Option('--csv', 'print CSV').conflicts('json'));
}

export function register(program: Command): void {
  const paths = `tag paths, such as press/setpoint, and patterns in quotes, such as 'press/**' or '*/power'`;
  const history = withHistoryFlags(gatewayCommand(program, 'history'))
    .description('print what was recorded of tags')
    .argument('<paths...>', paths)
    .addHelpText(
      'after',
      '\nExample:\n  tagbridge history pump1/flow --from 8h --aggregate Average --interval 10m --csv',
    )
    .action(async (paths, options) => (await import('../manage/history.ts')).history(paths, options))
    // A flag that comes before the word "export" is meant for the export.
    .hook('preSubcommand', (parent, action) => {
      for (const [key, value] of Object.entries(parent.opts()))
        if (parent.getOptionValueSource(key) === 'cli') action.setOptionValueWithSource(key, value, 'cli');
    });
  // A tag's path has a "/", so the tags of a device that is named export do not lead here.
  withHistoryFlags(gatewayCommand(history, 'export'))
    .description('save the history of many tags as CSV or Parquet, however much it is')
    .argument('<paths...>', paths)
    .option('-o, --output <file>', 'a file that ends in .csv or .parquet (default: CSV on standard output)')
    .addOption(
      new Option('--format <name>', "in place of the file's ending").choices(['csv', 'parquet']).conflicts('csv'),
    )
    .option('--force', 'replace the file if it exists')
    .option('--verbatim', 'in CSV, put no apostrophe before text that a spreadsheet would run as a formula')
    .addHelpText('after', "\nExample:\n  tagbridge history export 'press/**' '*/flow' --from 7d -o week.parquet")
    .action(async (paths, options) => (await import('../history-export/export.ts')).exportHistory(paths, options));
}
