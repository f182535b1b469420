// The MQTT sink against Mosquitto. The reader has a lasting session, so it misses nothing over a restart.
import mqtt from 'mqtt';
import { startFaultProxy } from '../../../support/fault-proxy.ts';
import { startMosquitto } from '../mosquitto.ts';
import type { Received, Subject } from '../subject.ts';

const reading = 'user reader\ntopic read #';
const open = `${reading}\nuser gateway\ntopic readwrite #`;
const full = `${reading}\nuser gateway\ntopic readwrite +/_sinks/+/status`;

export const subject: Subject = {
  name: 'mqtt',
  async start() {
    const broker = await startMosquitto({
      users: { gateway: 'right', reader: 'reader' },
      acl: open,
      persistence: true,
    });
    const proxy = await startFaultProxy(broker.port);
    const received: Received[] = [];
    const alarms: string[] = [];
    const login = { clientId: 'reader', username: 'reader', password: 'reader' };
    const reader = await mqtt.connectAsync(broker.url, { ...login, clean: false, reconnectPeriod: 200 });
    reader.on('error', () => {});
    reader.on('message', (topic, payload) => {
      if (payload.length === 0 || topic.endsWith('/status')) return;
      const { id, path, value, status, time, sequence, restated } = JSON.parse(`${payload}`);
      if (topic.includes('/alarms/')) alarms.push(id);
      else received.push({ path, value, status, timeMs: Date.parse(time), sequence, isNotice: restated });
    });
    await reader.subscribeAsync('mqtt/#', { qos: 1 });
    return {
      proxy,
      env: { MQTT_RIGHT: 'right', MQTT_WRONG: 'wrong' },
      keys: (_name, { port = proxy.port, wrongLogin } = {}) => ({
        sink: {
          type: 'mqtt',
          url: `mqtt://127.0.0.1:${port}`,
          topic: '{sink}/{path}',
          user: 'gateway',
          password: { env: wrongLogin ? 'MQTT_WRONG' : 'MQTT_RIGHT' },
        },
      }),
      received: async () => received,
      alarms: async () => alarms,
      restart: () => broker.restart(),
      async fill() {
        await broker.reload({ acl: full });
        return () => broker.reload({ acl: open });
      },
      async close() {
        await reader.endAsync(true);
        await Promise.all([proxy.close(), broker.close()]);
      },
    };
  },
};
