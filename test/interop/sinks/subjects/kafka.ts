import { login, startKafka } from '../kafka.ts';
import type { Subject } from '../subject.ts';

const name = 'kafka';

export const subject: Subject = {
  name,
  async start() {
    const kafka = await startKafka();
    await kafka.createTopics([name, `${name}-alarms`], 3);
    const read = async (topic: string) => (await kafka.read(topic)).map(({ payload }) => JSON.parse(payload));
    return {
      proxy: kafka.proxy,
      env: { KAFKA_PASSWORD: login.password, KAFKA_WRONG_PASSWORD: 'not-this-one' },
      keys: (topic, { port = kafka.proxy.port, wrongLogin = false } = {}) => ({
        sink: {
          type: 'kafka',
          brokers: [`127.0.0.1:${port}`],
          topic,
          user: login.user,
          password: { env: wrongLogin ? 'KAFKA_WRONG_PASSWORD' : 'KAFKA_PASSWORD' },
        },
      }),
      received: async () =>
        (await read(name)).map(({ path, value, status, time, sequence, restated }) => {
          const isNotice = restated === true || status !== 'Good';
          return { path, value, status, timeMs: Date.parse(time), sequence, isNotice };
        }),
      alarms: async () => (await read(`${name}-alarms`)).map(({ id }) => id),
      restart: kafka.restart,
      // A full disk stops a broker, and a quota only slows it. This one stays up and takes nothing.
      fill: () => kafka.forbidWrites(name),
      close: kafka.close,
    };
  },
};
