import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { Ajv } from 'ajv';
import { protocols } from '../../../services/cli/protocols.ts';
import { loadText } from '../../../test/support/plant-text.ts';
import { plantJsonSchema } from './json-schema.ts';

const accepts = new Ajv({ strictTypes: false }).compile(plantJsonSchema(protocols));

for (const page of ['plant-file', 'templates']) {
  test(`the plant in docs/${page}.md passes both the loader and the JSON Schema`, () => {
    const markdown = readFileSync(new URL(`../../../docs/${page}.md`, import.meta.url), 'utf8');
    const { document, plant } = loadText(/```yaml\n(version.*?)```/s.exec(markdown)?.[1] ?? '');
    assert.ok(plant.devices.every((device) => device.tags.length > 0));
    assert.ok(accepts(document), JSON.stringify(accepts.errors));
  });
}

test("the JSON Schema knows a protocol's keys and refuses others", () => {
  const plant = (device: object, protocol = 'modbus') => ({
    plant: 'p',
    groups: { g: { protocol, devices: { d: { host: 'h', ...device } } } },
  });
  assert.ok(accepts(plant({ unitId: 2, tags: { t: { address: 40001, order: 'CDAB', range: [0, 1] } } })));
  for (const device of [
    { unitId: 300 },
    { unit: 1 },
    { scan: '5' },
    { tags: { t: { order: 'X' } } },
    { tags: { t: { x: 1 } } },
  ]) {
    assert.equal(accepts(plant(device)), false, JSON.stringify(device));
  }
  assert.equal(accepts(plant({}, 'unknown')), false);
});
