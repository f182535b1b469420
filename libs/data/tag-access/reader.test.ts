import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Status, statusName } from '../../core/values/status.ts';
import { toWireSample } from '../frames/frame-codec.ts';
import { Layout } from './layout.ts';
import { Reader } from './reader.ts';

test("an answer that was held up on its way is not Good, and a slow device's is", async (t) => {
  let now = 0;
  t.mock.method(performance, 'now', () => now);
  const device = { name: 'press', enabled: true, scan: 1000, timeoutMs: 2000 };
  const catalog = {
    feeds: new Map(),
    find: async () => ({ device, layout: Layout.of([{ name: 'a', type: 'uint16' }]) }),
  };
  async function readWith(spentMs) {
    async function call(_device, _limitMs, invoke) {
      invoke({ read() {} }, []);
      now += 5000;
      return { spentMs, samples: [toWireSample({ value: 1, status: Status.Good, timeMs: 0 }, 'uint16')] };
    }
    const [sample] = await new Reader(catalog, { call }, () => Infinity).read(['press/a'], 0);
    return statusName(sample.status);
  }
  assert.deepEqual([await readWith(10), await readWith(4900)], ['BadNoCommunication', 'Good']);
});
