import type { Logger } from 'pino';
import { within } from '../../core/helpers/within.ts';
import { messageOf } from '../../core/values/status.ts';
import { testLimitMs } from '../../data/sinks/remote.ts';
import type { SinkTest } from '../../data/sinks/status.ts';
import type { SinkTrial } from '../../plant/model/sinks.ts';
import type { SinkDriver, SinkType } from './api.ts';

export async function loadDriver(types: readonly SinkType[], name: string): Promise<SinkDriver> {
  const type = types.find(({ definition }) => definition.name === name);
  if (type === undefined) throw new Error(`this release has no sink type "${name}": upgrade it`);
  return type.load();
}

/** Tests a sink's connection from this process. It never rejects. */
export async function trySink(types: readonly SinkType[], trial: SinkTrial, log: Logger): Promise<SinkTest> {
  const { sink } = trial;
  const end = new AbortController();
  const limitMs = testLimitMs(sink);
  const timer = setTimeout(() => end.abort(new Error(`${sink.endpoint} gave no answer in ${limitMs} ms`)), limitMs);
  try {
    const target = { ...trial, log: log.child({ sink: sink.name }), signal: end.signal };
    const testing = loadDriver(types, sink.type).then((driver) => driver.test(target));
    return { ok: true, detail: await within(end.signal, testing) };
  } catch (error) {
    return { ok: false, detail: messageOf(error) };
  } finally {
    clearTimeout(timer);
    end.abort(new Error('the test is over'));
  }
}
