import { writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { hostPort } from '../../../libs/core/text/host-port.ts';
import { stopSignal, untilAborted } from '../../../libs/platform/runtime/stop-signal.ts';
import { UsageError } from '../errors.ts';
import { printLine, printTable } from '../output.ts';

export function register(program: Command): void {
  program
    .command('simulate')
    .summary("serve simulators of a plant's devices")
    .description(
      'Serve a simulator for each device of a plant, on loopback, until Ctrl-C. A device that the plant has on ' +
        'loopback is served at its own port, any other at a free one.',
    )
    .argument('[plant]', 'a plant file (default: the demo plant, whose values move)')
    .option('--save-plant <file>', "write the demo's plant file, with the ports in use, to this new file")
    .action(simulate);
}

async function simulate(file: string | undefined, { savePlant }: { savePlant?: string }): Promise<void> {
  if (file !== undefined && savePlant !== undefined) throw new UsageError('--save-plant is for the demo plant only');
  const stop = stopSignal();
  const { protocols } = await import('../protocols.ts');
  const { Simulation } = await import('../../simulator/simulation.ts');
  const simulation = new Simulation(protocols);
  try {
    if (file === undefined) {
      const { demoPlantText, usualPorts } = await import('../../simulator/demo/index.ts');
      const ports = await simulation.addDemo(usualPorts);
      if (savePlant !== undefined) await writeFile(savePlant, demoPlantText(ports), { flag: 'wx' });
    } else {
      const { parsePlant, readPlantFile } = await import('../../../libs/plant/loader/load.ts');
      await simulation.addPlant(parsePlant(await readPlantFile(file), { file, protocols }).plant);
    }
    if (simulation.stations.length === 0) throw new Error(`${file} has no device to simulate`);
    printTable(
      ['device', 'protocol', 'address', 'tags'],
      simulation.stations.flatMap(({ host, devices, simulator }) =>
        devices.map((device) => [device.name, device.protocol, hostPort(host, simulator.port), device.tags.length]),
      ),
    );
    printLine('\nsimulators ready (Ctrl-C stops them)');
    await untilAborted(stop);
  } finally {
    await simulation.close();
  }
}
