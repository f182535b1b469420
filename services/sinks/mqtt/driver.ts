import type { SinkDriver, SinkTarget } from '../../../libs/hosts/sink-host/api.ts';
import { type BrokerOptions, connectBroker, testBroker } from '../broker/connect.ts';
import { clientIdOf } from '../broker/keys.ts';
import { alarmJson, changeJson } from '../json.ts';
import type { MqttSettings } from './definition.ts';
import { Topics } from './topics.ts';

function optionsOf({ plant, sink, signal }: SinkTarget<MqttSettings>): BrokerOptions {
  const { settings, name, timeout } = sink;
  return { url: settings.url, settings, clientId: clientIdOf(settings, plant, name), timeoutMs: timeout, signal };
}

export const mqttDriver: SinkDriver<MqttSettings> = {
  holdsPresent: true,
  test: (target) => testBroker(optionsOf(target)),
  async connect(session) {
    const { settings, name } = session.sink;
    const { qos, retain } = settings;
    const topics = new Topics(settings, session.plant, name);
    const client = await connectBroker({ ...optionsOf(session), lost: (error) => session.lost(error) });
    return {
      send: (items) =>
        client.publishAll(
          items.flatMap((item) => {
            if (item.kind === 'alarm') {
              const topic = topics.alarm({ ...item.event, name: item.event.device }, item.event.alarm);
              return { topic, payload: alarmJson(item.event), qos, retain: false };
            }
            return item.changes.map((change) => {
              const topic = topics.data(change.tag.device, change.tag.name);
              return { topic, payload: changeJson(change, item.cause), qos, retain };
            });
          }),
        ),
      close: () => client.close(),
    };
  },
};
