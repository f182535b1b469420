import { flushCompileCache } from 'node:module';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { stopSignal } from '../../../libs/platform/runtime/stop-signal.ts';
import { UsageError } from '../errors.ts';
import { collect } from '../manage/options.ts';
import type { UpOptions } from '../up/options.ts';

export function register(program: Command): void {
  program
    .command('up')
    .summary('run the whole gateway on this machine')
    .description(
      "Run NATS, the control plane, the facade and each group's drivers as supervised processes, until Ctrl-C.",
    )
    .argument(
      '[plant]',
      'a plant file, published if it differs from the file last given (default: the stored plant, or else the demo)',
    )
    .addOption(new Option('--data <dir>', 'the folder of all state').default('.tagbridge').env('TAGBRIDGE_DATA'))
    .addOption(portOption('--opcua-port <port>', 'OPC UA', 4840).env('TAGBRIDGE_OPCUA_PORT'))
    .addOption(portOption('--http-port <port>', 'HTTP', 8080).env('TAGBRIDGE_HTTP_PORT'))
    .addOption(portOption('--mqtt-port <port>', "demo broker's preferred", 1883).env('TAGBRIDGE_MQTT_PORT'))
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
    )
    .action(run);
}

async function run(file: string | undefined, options: UpOptions): Promise<void> {
  // An empty address would mean every address, and an empty folder the current one.
  if (options.bind === '' || options.data === '') throw new UsageError('--bind and --data cannot be empty');
  if (options.opcuaPort !== 0 && options.opcuaPort === options.httpPort) {
    throw new UsageError('--opcua-port and --http-port must differ');
  }
  // The gateway outlasts whoever was reading its output.
  for (const stream of [process.stdout, process.stderr]) stream.removeAllListeners('error').on('error', () => {});
  const signal = stopSignal();
  const { up } = await import('../up/up.ts');
  // The children find what they share with this process compiled.
  flushCompileCache();
  await up(file, options, signal);
  // A stop in mid-start leaves waits behind that would hold the process.
  process.exit(0);
}

function portOption(flags: string, what: string, defaultPort: number): Option {
  return new Option(flags, `the ${what} port; 0 picks a free one`).default(defaultPort).argParser((text) => {
    if (!/^\d+$/.test(text) || Number(text) > 65535) throw new InvalidArgumentError('Use a port from 0 to 65535.');
    return Number(text);
  });
}
