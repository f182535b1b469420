import { connect, DiscardPolicy, RetentionPolicy, StorageType, type StreamConfig } from 'nats';

const lastOfEach = { max_msgs_per_subject: 1 };
const untilDelivered = { retention: RetentionPolicy.Interest };

/** As nats-server 2.14 makes them for its first MQTT client, if they are missing. It would put them on disk. */
const streams: readonly Partial<StreamConfig>[] = [
  { name: '$MQTT_sess', subjects: ['$MQTT.sess.>'], ...lastOfEach },
  { name: '$MQTT_rmsgs', subjects: ['$MQTT.rmsgs.>'], ...lastOfEach },
  { name: '$MQTT_msgs', subjects: ['$MQTT.msgs.>'], ...untilDelivered },
  { name: '$MQTT_out', subjects: ['$MQTT.out.>'], ...untilDelivered },
  {
    name: '$MQTT_qos2in',
    subjects: ['$MQTT.qos2.in.>'],
    ...lastOfEach,
    discard: DiscardPolicy.New,
    discard_new_per_subject: true,
  },
];

/** What waits for a subscriber that never comes back must not fill the server. */
const mostBytes = 8 * 2 ** 20;
const patienceMs = 60_000;

/** Has a nats-server that serves as an MQTT broker keep its sessions and messages in memory. */
export async function keepMqttInMemory(url: string, user: string, pass: string): Promise<void> {
  const nats = await connect({ servers: url, user, pass, reconnect: false, timeout: patienceMs });
  try {
    const manager = await nats.jetstreamManager({ timeout: patienceMs });
    for (const stream of streams) {
      await manager.streams.add({ ...stream, storage: StorageType.Memory, max_bytes: mostBytes });
    }
  } finally {
    await nats.close();
  }
}
