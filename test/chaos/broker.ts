// The target of the plant's sink: Mosquitto behind a fault proxy, and a subscriber that is never cut off.
import mqtt from 'mqtt';
import { startMosquitto } from '../interop/sinks/mosquitto.ts';
import { startFaultProxy } from '../support/fault-proxy.ts';
import { type History, now } from './history.ts';
import { toRecorded } from './management.ts';

export async function startBroker(history: History) {
  const server = await startMosquitto();
  const proxy = await startFaultProxy(server.port);
  const subscriber = await mqtt.connectAsync(`mqtt://127.0.0.1:${server.port}`, { keepalive: 0, reconnectPeriod: 0 });
  history.delivered = [];
  subscriber.on('message', (_topic, payload) => {
    if (payload.length === 0) return;
    const message = JSON.parse(payload.toString());
    const { path, sequence, restated } = message;
    history.delivered.push({ ...toRecorded(message), path, sequence, restated, arrivedAt: now() });
  });
  await subscriber.subscribeAsync(['chaos/+/clock', 'chaos/+/setpoint'], { qos: 1 });
  return {
    proxy,
    sink: { type: 'mqtt', url: `mqtt://127.0.0.1:${proxy.port}`, tags: ['*/clock', '*/setpoint'], timeout: '2s' },
    async close() {
      await subscriber.endAsync(true);
      await server.close();
    },
  };
}
