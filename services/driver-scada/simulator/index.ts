import type { Simulator, SimulatorOptions } from '../../../libs/core/driver-api/simulator.ts';
import type { StatusCode } from '../../../libs/core/values/status.ts';
import { SimulatorActivity, startListener, tagFinder } from '../../../libs/hosts/driver-kit/simulator-server.ts';
import type { Keys } from '../../../libs/hosts/scada-service/caller.ts';
import { type CallReport, createScadaServer } from '../../../libs/hosts/scada-service/server.ts';
import { type ScadaSettings, scadaSettings } from '../../../libs/hosts/scada-service/settings.ts';
import { readSecret } from '../../../libs/plant/schema/secret.ts';
import { Server, ServerCredentials } from '../../../libs/platform/grpc/index.ts';
import type { ScadaDeviceSettings } from '../definition.ts';
import { MemoryTags } from './memory-tags.ts';

export interface ScadaSimulatorOptions extends SimulatorOptions<ScadaDeviceSettings> {
  /** Default: plain text. */
  readonly credentials?: ServerCredentials;
  /** Default: those of the devices. */
  readonly keys?: Keys;
  readonly settings?: Partial<ScadaSettings>;
  readonly onCall?: (report: CallReport) => void;
}

export interface ScadaSimulator extends Simulator {
  setStatus(device: string, tag: string, status: StatusCode): void;
  sessionCount(): number;
}

/** The gateway's own ScadaService, over tags in memory. */
export async function startScadaSimulator(options: ScadaSimulatorOptions): Promise<ScadaSimulator> {
  const activity = new SimulatorActivity();
  const all = options.devices.flatMap(({ name, tags }) => tags.map((tag) => ({ ...tag, device: name })));
  const find = tagFinder(all);
  const byAddress = Map.groupBy(all, (tag) => tag.address);
  const tags = new MemoryTags(all, (address, value) => {
    for (const tag of byAddress.get(address) ?? []) activity.written(tag.device, tag.name, value);
  });

  const scada = createScadaServer({
    tags,
    keys: options.keys ?? (await keysOf(options)),
    settings: scadaSettings.parse(options.settings ?? {}),
    onRefusal: () => undefined,
    onCall(report) {
      if (report.method.startsWith('Write')) activity.writes++;
      else if (/^(Read|Subscribe)/.test(report.method)) activity.reads++;
      options.onCall?.(report);
    },
  });
  const grpc = new Server();
  grpc.addService(scada.definition, scada.implementation);

  // The listener is ours, because grpc-js does not tell of its connections.
  const injector = grpc.createConnectionInjector(options.credentials ?? ServerCredentials.createInsecure());
  const listener = await startListener({ ...options, activity }, (socket) => injector.injectConnection(socket));

  return {
    ...listener,
    get: (device, tag) => tags.get(find(device, tag).address),
    set: (device, tag, value) => tags.update(find(device, tag).address, { value }),
    setStatus: (device, tag, status) => tags.update(find(device, tag).address, { status }),
    setPresent: (device, tag, present) => tags.update(find(device, tag).address, { present }),
    sessionCount: () => scada.sessions.size,
    async close(): Promise<void> {
      grpc.forceShutdown();
      const closed = listener.close();
      scada.stop();
      await closed;
    },
  };
}

/** It asks for the devices' own keys. If one of them has none that can be read here, it lets anyone in. */
async function keysOf({ devices }: ScadaSimulatorOptions): Promise<Keys> {
  const secrets = await Promise.all(
    devices.map(({ settings }) => settings.apiKey && readSecret(settings.apiKey).catch(() => undefined)),
  );
  return {
    authenticate: (secret) =>
      secrets.includes(undefined) || secrets.includes(secret) ? { name: 'simulator', roles: ['ReadWrite'] } : undefined,
    onChange: () => () => undefined,
  };
}
