import { type Command, InvalidArgumentError, Option } from 'commander';
import { splitHostPort } from '../../../libs/core/text/host-port.ts';
import { addRunFlags, checkRunFlags, portOption, runUntilStopped } from '../up/command.ts';
import type { CentreOptions, UpOptions } from '../up/options.ts';

export function register(program: Command): void {
  const command = program
    .command('central')
    .summary('run a centre for many sites on this machine')
    .description('Run NATS, the control plane and the facade of a centre as supervised processes, until Ctrl-C.');
  addRunFlags(command, portOption('--site-port <port>', "sites' TLS", 7422).env('TAGBRIDGE_SITE_PORT'))
    .addOption(
      new Option('--site-address <host:port>', 'what sites dial, which tokens hold (default: --bind and --site-port)')
        .env('TAGBRIDGE_SITE_ADDRESS')
        .argParser(parseAddress),
    )
    .option('--demo', 'also run three simulated sites, and join them')
    .action(run);
}

async function run({ sitePort, siteAddress, demo, ...rest }: UpOptions & CentreOptions): Promise<void> {
  const options = { ...rest, centre: { sitePort, siteAddress, demo } };
  checkRunFlags(options);
  await runUntilStopped(async () => {
    const { up } = await import('../up/up.ts');
    return (signal) => up(undefined, options, signal);
  });
}

function parseAddress(text: string): string {
  if (splitHostPort(text)) return text;
  throw new InvalidArgumentError('Use a host and a port, such as centre.example.com:7422.');
}
