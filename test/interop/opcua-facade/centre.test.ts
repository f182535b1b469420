import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { startNats } from '../../support/nats.ts';
import { startCentreFacades, startStandIn } from '../../support/stand-in-tags.ts';
import { waitFor } from '../../support/wait.ts';
import { runPython } from '../support.ts';

test("asyncua finds, reads and subscribes to a site's tag at a centre", async (t) => {
  const nats = await startNats();
  const parts = '18446744073709551613';
  const tags = [{ name: 'parts', type: 'uint64', access: 'ViewOnly' }];
  const [facade] = await startCentreFacades(nats);
  const site = await startStandIn(nats.bus, 'north', {
    devices: ['plc'],
    tags,
    sampleOf: () => ({ type: 'uint64', value: parts }),
  });
  t.after(async () => {
    site.stop();
    await facade.stop('SIGKILL');
    await nats.stop();
  });
  await waitFor('the site', async () => (await facade.status()).opcua.devices === 1);
  const args = [join(import.meta.dirname, 'centre.py'), facade.opcuaUrl];
  const { code, stdout, stderr } = await runPython(args, { timeoutMs: 240_000 });
  assert.equal(code, 0, stderr);
  assert.deepEqual(JSON.parse(stdout), ['plc/parts', parts, parts]);
});
