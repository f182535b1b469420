import { type Command, InvalidArgumentError, Option } from 'commander';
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
    .action(run);
}

async function run({ sitePort, siteAddress, ...rest }: UpOptions & CentreOptions): Promise<void> {
  const options = { ...rest, centre: { sitePort, siteAddress } };
  checkRunFlags(options);
  await runUntilStopped(async () => {
    const { up } = await import('../up/up.ts');
    return (signal) => up(undefined, options, signal);
  });
}

function parseAddress(text: string): string {
  const port = Number(/^(?:[\w.-]+|\[[\da-f:.]+\]):(\d+)$/i.exec(text)?.[1]);
  if (port >= 1 && port <= 65535) return text;
  throw new InvalidArgumentError('Use a host and a port, such as centre.example.com:7422.');
}
