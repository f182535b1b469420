// What the commands `up` and `central` share. Every process loads this.
import { flushCompileCache } from 'node:module';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { stopSignal } from '../../../libs/platform/runtime/stop-signal.ts';
import { UsageError } from '../errors.ts';
import { collect } from '../manage/options.ts';
import type { UpOptions } from './options.ts';

/** `ownPort` is the port that only this command has. */
export function addRunFlags(command: Command, ownPort: Option): Command {
  return command
    .addOption(new Option('--data <dir>', 'the folder of all state').default('.tagbridge').env('TAGBRIDGE_DATA'))
    .addOption(portOption('--opcua-port <port>', 'OPC UA', 4840).env('TAGBRIDGE_OPCUA_PORT'))
    .addOption(portOption('--http-port <port>', 'HTTP', 8080).env('TAGBRIDGE_HTTP_PORT'))
    .addOption(ownPort)
    .addOption(new Option('--bind <address>', 'the address to listen on').default('127.0.0.1').env('TAGBRIDGE_BIND'))
    .option('--tls', 'serve HTTP and gRPC over TLS, with a generated certificate unless one is given')
    .option('--mutual-tls', 'the same, and clients must show a certificate')
    .option('--tls-name <name>', 'one more host name or address for the generated certificate', collect)
    .addOption(new Option('--tls-cert <file>', 'your own certificate, as PEM').env('TAGBRIDGE_TLS_CERT'))
    .addOption(new Option('--tls-key <file>', 'its private key').env('TAGBRIDGE_TLS_KEY'))
    .addOption(new Option('--tls-ca <file>', 'its CA, and that of clients').env('TAGBRIDGE_TLS_CA'))
    .addOption(
      new Option('--log-level <level>', 'how much to log')
        .choices(['trace', 'debug', 'info', 'warn', 'error', 'silent'])
        .default('info')
        .env('TAGBRIDGE_LOG_LEVEL'),
    );
}

export function portOption(flags: string, what: string, defaultPort: number): Option {
  return new Option(flags, `the ${what} port; 0 picks a free one`).default(defaultPort).argParser((text) => {
    if (!/^\d+$/.test(text) || Number(text) > 65535) throw new InvalidArgumentError('Use a port from 0 to 65535.');
    return Number(text);
  });
}

export function checkRunFlags({ bind, data, opcuaPort, httpPort, centre }: UpOptions): void {
  // An empty address would mean every address, and an empty folder the current one.
  if (bind === '' || data === '') throw new UsageError('--bind and --data cannot be empty');
  if (opcuaPort !== 0 && opcuaPort === httpPort) throw new UsageError('--opcua-port and --http-port must differ');
  if (centre?.sitePort && [opcuaPort, httpPort].includes(centre.sitePort)) {
    throw new UsageError('--site-port must differ from --opcua-port and --http-port');
  }
}

/** Runs what `load` gives until Ctrl-C or SIGTERM, and ends the process. */
export async function runUntilStopped(load: () => Promise<(signal: AbortSignal) => Promise<void>>): Promise<void> {
  // The gateway outlasts whoever was reading its output.
  for (const stream of [process.stdout, process.stderr]) stream.removeAllListeners('error').on('error', () => {});
  const signal = stopSignal();
  const run = await load();
  // The children find what they share with this process compiled.
  flushCompileCache();
  await run(signal);
  // A stop in mid-start leaves waits behind that would hold the process.
  process.exit(0);
}
