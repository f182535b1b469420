// The way from a control plane to the leading sinks service.
import type { Logger } from 'pino';
import { z } from 'zod';
import { messageOf } from '../../core/values/status.ts';
import type { Product } from '../../plant/generations/service-entry.ts';
import type { DatabaseConfig } from '../../plant/model/automation.ts';
import type { Plant } from '../../plant/model/plant.ts';
import type { SinkConfig, SinkTrial } from '../../plant/model/sinks.ts';
import { leaderOf } from '../../platform/bus/leadership.ts';
import { ask, type Channel, RequestError } from '../../platform/bus/request.ts';
import type { Bus } from '../../platform/bus/types.ts';
import { cursorKey, SinkRecords } from './records.ts';
import { noTotals, restingRow, type SinkRow, type SinkTest, type SinkTotals } from './status.ts';
import { sinksLease, sinksReplies, sinksRequests } from './stores.ts';

export type SinksRequest = { readonly verb: 'rows' } | { readonly verb: 'test'; readonly trial: SinkTrial };

const trialSchema = z.looseObject({
  plant: z.string(),
  sink: z.looseObject({ name: z.string(), type: z.string(), timeout: z.number() }),
  databases: z.array(z.looseObject({})),
});

export const sinksChannel: Channel<SinksRequest, { result: unknown }> = {
  requests: sinksRequests,
  replies: sinksReplies,
  request: z.union([
    z.object({ verb: z.literal('rows') }),
    z.object({ verb: z.literal('test'), trial: z.custom<SinkTrial>((given) => trialSchema.safeParse(given).success) }),
  ]),
  reply: z.object({ result: z.union([z.looseObject({}), z.array(z.looseObject({}))]) }),
  timeoutMs: 5000,
  findServer: (bus) => leaderOf(bus, sinksLease, 'sinks'),
  absent: 'no sinks service is running',
  silent: 'the sinks service did not answer',
};

/** How long a test may take. A login has several steps, and there may be several brokers. */
export const testLimitMs = ({ timeout }: SinkConfig): number => Math.min(3 * timeout + 5000, 60_000);

/** A row for each of the plant's sinks. Where no service answers, it has the stored totals and says why. */
export async function readSinks(bus: Bus, plant: Pick<Plant, 'sinks'> | undefined): Promise<SinkRow[]> {
  return (await surveySinks(bus, plant)).rows;
}

/** The same with all that waits, which is null unless the service has measured that of every sink. */
export async function surveySinks(
  bus: Bus,
  plant: Pick<Plant, 'sinks'> | undefined,
): Promise<{ rows: SinkRow[]; backlog: number | null }> {
  const sinks = plant?.sinks ?? [];
  if (sinks.length === 0) return { rows: [], backlog: 0 };
  let why = 'starting';
  const rows = await ask(bus, sinksChannel, { verb: 'rows' }).then(
    ({ result }) => result as SinkRow[],
    (error: unknown) => {
      why = messageOf(error);
      return [];
    },
  );
  async function stored(sink: SinkConfig): Promise<SinkRow> {
    const reading = new SinkRecords(bus, sink.name).read<{ totals: SinkTotals }>(cursorKey);
    return restingRow(sink, (await reading.catch(() => undefined))?.totals ?? noTotals(), why);
  }
  const told = ({ name }: SinkConfig): SinkRow | undefined => rows.find(({ sink }) => sink === name);
  const all = await Promise.all(sinks.map((sink) => told(sink) ?? stored(sink)));
  const isKnown = all.every(({ measured }) => measured !== false);
  return { rows: all, backlog: isKnown ? all.reduce((sum, { backlog }) => sum + backlog, 0) : null };
}

/**
 * Logs in to a sink's target, which may be a draft's. The sinks service does it, since it has the secrets and the way
 * there. While none runs, this process does.
 */
export async function testSink(
  bus: Bus,
  sink: SinkConfig,
  databases: readonly DatabaseConfig[],
  here: { readonly plant: string; readonly product: Product; readonly log: Logger },
): Promise<SinkTest> {
  const trial = { plant: here.plant, sink, databases };
  try {
    const channel = { ...sinksChannel, timeoutMs: testLimitMs(sink) + sinksChannel.timeoutMs };
    return (await ask(bus, channel, { verb: 'test', trial })).result as SinkTest;
  } catch (error) {
    const testHere = here.product.services.find(({ testSink }) => testSink)?.testSink;
    const isAbsent = error instanceof RequestError && error.code === 'NOT_RUN';
    return isAbsent && testHere ? testHere(trial, here.log) : { ok: false, detail: messageOf(error) };
  }
}
