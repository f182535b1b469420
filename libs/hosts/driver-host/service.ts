import { z } from 'zod';
import { hostPort } from '../../core/text/host-port.ts';
import { joinPlant } from '../../data/tag-access/join.ts';
import { followGenerations } from '../../plant/generations/follow.ts';
import { requireInternalToken } from '../../platform/grpc/internal-token.ts';
import { defaultMaxMessageBytes, startGrpcServer } from '../../platform/grpc/server.ts';
import { advertisedHost } from '../../platform/runtime/address.ts';
import { portSetting } from '../../platform/runtime/common-settings.ts';
import { limitHeapGrowth } from '../../platform/runtime/heap.ts';
import { warnOfPlainText } from '../../platform/runtime/open-settings.ts';
import type { ServiceDefinition } from '../../platform/runtime/service.ts';
import { createScadaService, scadaSettings } from '../scada-service/service.ts';
import { driverDefinition } from './pod/driver-definition.ts';
import { createDriverServer } from './pod/driver-grpc.ts';
import { Ownership } from './pod/ownership.ts';

const settings = z.object({
  group: z.string().min(1).describe('The device group that this pod serves.'),
  grpcPort: portSetting.default(50051).describe('The port of ScadaService and of the internal gRPC service.'),
  grpcMaxMessageBytes: z.coerce
    .number()
    .int()
    .min(2 ** 16)
    .max(2 ** 30)
    .default(defaultMaxMessageBytes)
    .describe('The largest gRPC request.'),
  journalSpoolBytes: z.coerce
    .number()
    .int()
    .min(1024)
    .default(2 ** 25)
    .describe('How much of its recorded changes, compressed, the pod keeps in memory while NATS takes none.'),
  supervised: z
    .boolean()
    .default(false)
    .describe('All pods of the group run on this machine, under fixed names. With one replica, writes need no NATS.'),
  ...scadaSettings.shape,
});

export const driverService: ServiceDefinition<z.infer<typeof settings>> = {
  name: 'driver',
  summary: "Polls its share of one device group, and serves the plant's tags over gRPC.",
  settings,

  async start(context): Promise<void> {
    const { bind, grpcPort, group, grpcMaxMessageBytes: maxMessageBytes } = context.settings;
    const token = requireInternalToken(context.settings);
    const plant = await joinPlant(context);
    const ownership = new Ownership(context, plant);
    const internal = {
      definition: driverDefinition,
      implementation: createDriverServer(ownership, token, context.protocols),
    };
    const services = [internal, await createScadaService(context, plant)];
    const server = await startGrpcServer({ bind, port: grpcPort, services, maxMessageBytes, tls: context.tls.grpc });
    if (!context.tls.grpc) warnOfPlainText(context, 'gRPC');
    context.endpoints.grpc = hostPort(advertisedHost(context.settings), server.port);
    context.onStop('grpc', () => server.stop());
    context.addStatus('devices', () =>
      Object.fromEntries([...ownership.owned].map(([name, { runner }]) => [name, runner.status])),
    );

    await followGenerations(
      context,
      plant.bus,
      {
        prepare: (generation) => ownership.prepare(generation),
        async apply(generation): Promise<void> {
          await Promise.all([ownership.apply(generation), plant.tags.apply(generation)]);
          // A pod that feeds sinks makes more garbage. At 20%, a busy one marks its whole heap every three seconds.
          limitHeapGrowth(generation.plant.sinks ? 60 : 20);
        },
      },
      { group },
    );
    context.onStop('devices', () => ownership.stop());
  },
};
