// Finds the broker at which the edge node is to be born.
import { messageOf } from '../../../libs/core/values/status.ts';
import type { SinkConnection, SinkDriver, SinkSession } from '../../../libs/hosts/sink-host/api.ts';
import { testBroker } from '../broker/connect.ts';
import { clientIdOf } from '../broker/keys.ts';
import type { SparkplugSettings } from './definition.ts';
import { visit } from './visit.ts';

interface BdSeqRecord {
  readonly next: number;
}

/** By sink, the broker that its primary host has just left. */
const deserted = new Map<string, string>();

function neverConnected(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  if (error instanceof AggregateError) return error.errors.every(neverConnected);
  const { syscall } = error as NodeJS.ErrnoException;
  return syscall === 'connect' || syscall === 'getaddrinfo' || neverConnected(error.cause);
}

async function connect(session: SinkSession<SparkplugSettings>): Promise<SinkConnection> {
  const { name, settings } = session.sink;
  const first = settings.url.indexOf(deserted.get(name) ?? '') + 1;
  deserted.delete(name);
  const problems: string[] = [];
  for (const url of [...settings.url.slice(first), ...settings.url.slice(0, first)]) {
    // Stored before it is used, so that a late will can never carry the number of a later session.
    const bdSeq = (await session.recall<BdSeqRecord>('bdSeq'))?.next ?? 0;
    await session.remember('bdSeq', { next: (bdSeq + 1) % 256 } satisfies BdSeqRecord);
    try {
      const waits = settings.url.length === 1;
      return await visit(session, { url, bdSeq, waits, deserted: () => deserted.set(name, url) });
    } catch (error) {
      session.signal.throwIfAborted();
      if (neverConnected(error)) await session.remember('bdSeq', { next: bdSeq } satisfies BdSeqRecord);
      problems.push(messageOf(error));
    }
  }
  throw new Error(problems.join('; '));
}

export const sparkplugDriver: SinkDriver<SparkplugSettings> = {
  connect,
  async test({ plant, sink: { name, settings, timeout: timeoutMs }, signal }) {
    const clientId = clientIdOf(settings, plant, name);
    const tried = await Promise.allSettled(
      settings.url.map((url) => testBroker({ url, settings, clientId, timeoutMs, signal })),
    );
    const found = tried.map((one) => (one.status === 'fulfilled' ? one.value : messageOf(one.reason))).join('; ');
    if (tried.some(({ status }) => status === 'rejected')) throw new Error(found);
    return found;
  },
};
