import { z } from 'zod';
import { hostPort } from '../../libs/core/text/host-port.ts';
import { portSetting } from '../../libs/platform/runtime/common-settings.ts';
import type { ServiceDefinition } from '../../libs/platform/runtime/service.ts';
import { demoHost } from './demo/index.ts';
import { Simulation } from './simulation.ts';

const settings = z.object({
  ports: z
    .record(z.string(), portSetting)
    .optional()
    .describe('The port to try for each group of the demo, as JSON: {"line1":5020}. Default: free ones.'),
});

/** Its endpoints are named after the demo's groups, and `mes`. It does not use NATS. */
export const simulatorService: ServiceDefinition<z.infer<typeof settings>> = {
  name: 'simulator',
  summary: "The demo plant's controllers and MES, on loopback.",
  settings,
  async start(context) {
    const simulation = new Simulation(context.protocols);
    context.onStop('simulators', () => simulation.close());
    const ports = await simulation.addDemo(context.settings.ports ?? {});
    for (const [group, port] of Object.entries(ports)) context.endpoints[group] = hostPort(demoHost, port);
    context.addStatus('simulators', () =>
      simulation.stations.map(({ devices, simulator }) => ({
        devices: devices.map(({ name }) => name),
        port: simulator.port,
        ...simulator.counts(),
      })),
    );
  },
};
