import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect, type JetStreamManager, type StreamInfo } from 'nats';
import { spawnProgram } from '../../support/program.ts';
import { importByEnding } from '../tree.ts';

/** Opens the lasting streams in `<scratch>/data`, whose gateway has stopped, with the tree's own NATS server. */
export async function withStreams<T>(
  tree: string,
  scratch: string,
  use: (streams: StreamInfo[], manager: JetStreamManager) => T | Promise<T>,
): Promise<T> {
  const config = `
    listen: "127.0.0.1:-1"
    jetstream { store_dir: "data/nats" }
    accounts { PLANT { jetstream: enabled, users: [{ user: test, password: test }] } }
  `;
  writeFileSync(join(scratch, 'streams.conf'), config);
  const { findNatsServer } = await importByEnding(tree, '{nats-server/binary,nats-binary}.ts');
  // Leases and status rows are on disk too, but each start forgets them.
  const { buckets } =
    (await importByEnding(tree, 'cli/services.ts')).layout ?? (await importByEnding(tree, 'bus/layout.ts'));
  const passing = Object.values(buckets).flatMap(({ name, storage }) => (storage === 'memory' ? `KV_${name}` : []));
  const server = spawnProgram(findNatsServer(), ['--config', 'streams.conf'], { cwd: scratch });
  try {
    const [, address] = await server.waitForLog(/client connections on (\S+)[\s\S]*Server is ready/);
    const nats = await connect({ servers: address, user: 'test', pass: 'test' });
    try {
      const manager = await nats.jetstreamManager();
      const streams = await Array.fromAsync(manager.streams.list());
      const lasting = streams.filter(({ config }) => !passing.includes(config.name));
      return await use(lasting, manager);
    } finally {
      await nats.close();
    }
  } finally {
    await server.stop();
  }
}
