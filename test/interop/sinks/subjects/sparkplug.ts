import assert from 'node:assert/strict';
import { startFaultProxy } from '../../../support/fault-proxy.ts';
import { StrictHost } from '../../../support/sparkplug-host.ts';
import { type MosquittoOptions, startMosquitto } from '../mosquitto.ts';
import { startReader } from '../sparkplug-reader.ts';
import type { Subject } from '../subject.ts';

const login = { username: 'edge', password: 'open-sesame' };

export const subject: Subject = {
  name: 'sparkplug',
  async start() {
    const broker = await startMosquitto({ users: { [login.username]: login.password } });
    const proxy = await startFaultProxy(broker.port);
    const host = new StrictHost();
    const listen = () => startReader(broker.url, 'plants/sparkplug', host, login);
    let reader = await listen();

    /** Sparkplug keeps nothing for a host that is away, so the sink is held off until the reader is back. */
    async function restart(changes?: MosquittoOptions) {
      await broker.stop();
      proxy.setMode('reset');
      await reader.close();
      await broker.start(changes);
      reader = await listen();
      proxy.setMode('pass');
    }

    return {
      proxy,
      env: { SPARKPLUG_PASSWORD: login.password, SPARKPLUG_WRONG_PASSWORD: 'open-barley' },
      keys: (name, { port = proxy.port, wrongLogin } = {}) => ({
        sink: {
          type: 'sparkplug',
          url: `mqtt://127.0.0.1:${port}`,
          group: 'plants',
          node: name,
          user: login.username,
          password: { env: wrongLogin ? 'SPARKPLUG_WRONG_PASSWORD' : 'SPARKPLUG_PASSWORD' },
        },
      }),
      async received() {
        assert.deepEqual(host.faults, []);
        return host.readings
          .filter(({ type }) => type.startsWith('D'))
          .map(({ path, value, status, timeMs, sequence }) => {
            return { path, value: value as number | null, status, timeMs, sequence, isNotice: sequence === undefined };
          });
      },
      alarms: async () => host.of('Alarms/Event').flatMap(({ value }) => (value ? JSON.parse(`${value}`).id : [])),
      restart,
      // Mosquitto has no quota for QoS 0. With this limit it takes the login, and no DBIRTH.
      async fill() {
        await restart({ config: 'max_packet_size 220' });
        return () => restart({ config: '' });
      },
      async close() {
        await Promise.all([reader.close(), proxy.close()]);
        await broker.close();
      },
    };
  },
};
