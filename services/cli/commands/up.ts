import type { Command } from 'commander';
import { addRunFlags, checkRunFlags, portOption, runUntilStopped } from '../up/command.ts';
import type { UpOptions } from '../up/options.ts';

export function register(program: Command): void {
  const command = program
    .command('up')
    .summary('run the whole gateway on this machine')
    .description(
      "Run NATS, the control plane, the facade and each group's drivers as supervised processes, until Ctrl-C.",
    )
    .argument(
      '[plant]',
      'a plant file, published if it differs from the file last given (default: the stored plant, or else the demo)',
    );
  const mqttPort = portOption('--mqtt-port <port>', "demo broker's preferred", 1883).env('TAGBRIDGE_MQTT_PORT');
  addRunFlags(command, mqttPort).action(run);
}

async function run(file: string | undefined, options: UpOptions): Promise<void> {
  checkRunFlags(options);
  await runUntilStopped(async () => {
    const { up } = await import('../up/up.ts');
    return (signal) => up(file, options, signal);
  });
}
