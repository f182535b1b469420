// The demo's MQTT broker. It is a nats-server of its own, so no MQTT client gets near the plant's subjects or stores.
import { randomBytes } from 'node:crypto';
import { keepMqttInMemory } from '../../../libs/platform/bus/mqtt-stores.ts';
import { findNatsServer } from '../../../libs/platform/bus/nats-binary.ts';
import { parseNatsLine } from '../../../libs/platform/bus/nats-log.ts';
import { portOf, preferPort } from '../../../libs/platform/runtime/address.ts';
import type { ChildSpec } from '../../../libs/platform/runtime/child.ts';
import { demoHost } from '../../simulator/demo/index.ts';
import type { DataFolder } from './data-folder.ts';

const configFile = 'broker/broker.conf';
const anyPort = -1;
/** Said of a client that connects before the stores are made. */
const cameTooEarly = /unable to connect: create .* insufficient storage/;

async function firstFree(ports: readonly number[]): Promise<number> {
  for (const port of ports) if (await preferPort(demoHost, port)) return port;
  return anyPort;
}

/** It takes the first of `ports` that is free, or else any. After a crash it waits for that one, as the plant names it. */
export function brokerSpec(folder: DataFolder, ports: readonly number[]): ChildSpec {
  const password = randomBytes(24).toString('hex');
  let mqtt = '';
  return {
    name: 'broker',
    async command(before) {
      const port = before?.mqtt ? portOf(before.mqtt) : await firstFree(ports);
      const config = [
        '# Written by "tagbridge up" at each start.',
        'server_name: demo',
        `host: "${demoHost}"`,
        `port: ${anyPort}`,
        'authorization {',
        '  timeout: 60',
        `  users: [{ user: up, password: "${password}" }, { user: anyone, allowed_connection_types: [MQTT] }]`,
        '}',
        `mqtt { host: "${demoHost}", port: ${port}, no_auth_user: anyone, authorization { timeout: 60 } }`,
        '# With no room on disk, a client is refused until "up" has made the stores in memory.',
        `jetstream { store_dir: ${JSON.stringify(folder.path('broker'))}, max_file_store: 0, max_memory_store: 64MB }`,
      ];
      await folder.withRoom(() => folder.write(configFile, `${config.join('\n')}\n`));
      return { file: findNatsServer(), args: ['--config', folder.path(configFile)], env: process.env };
    },
    startedBy(line) {
      mqtt = /Listening for MQTT clients on (\S+)/.exec(line)?.[1] ?? mqtt;
      const address = /Listening for client connections on (\S+)/.exec(line)?.[1];
      return address ? keepMqttInMemory(address, 'up', password).then(() => ({ mqtt })) : undefined;
    },
    parseLine: (line) => (cameTooEarly.test(line) ? { level: 'debug', text: line } : parseNatsLine(line)),
  };
}
