import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { z } from 'zod';
import { checkSettings, describeSettings, gatherSettings, settingsSchema } from './settings.ts';

const definition = {
  name: 'example',
  summary: '',
  settings: z
    .object({
      group: z.string(),
      queueSize: z.int().default(1),
      verbose: z.boolean().default(false),
      key: z.string().min(8).meta({ secret: true }).optional(),
    })
    .refine(({ verbose, queueSize }) => !verbose || queueSize < 100, 'verbose needs a short queue'),
  async start() {},
};

const folder = mkdtempSync(join(tmpdir(), 'tagbridge-settings-'));
after(() => rmSync(folder, { recursive: true }));

async function load({ flags = {}, env = {}, text = undefined }) {
  const file = text === undefined ? undefined : join(folder, 'settings.yaml');
  if (file) writeFileSync(file, text);
  return checkSettings(definition, await gatherSettings(definition, { flags: { group: '7', ...flags }, env, file }));
}

test('a flag wins over a variable, a variable over the file, the file over the default', async () => {
  const [text, env, flags] = ['queueSize: 2', { TAGBRIDGE_QUEUE_SIZE: '3' }, { queueSize: '4' }];
  assert.equal((await load({ text: '# nothing yet' })).queueSize, 1);
  assert.equal((await load({ text })).queueSize, 2);
  assert.equal((await load({ text, env: { TAGBRIDGE_QUEUE_SIZE: '' } })).queueSize, 2);
  assert.equal((await load({ text, env })).queueSize, 3);
  assert.equal((await load({ text, env, flags })).queueSize, 4);
});

test('text takes the type of its setting', async () => {
  const { group, verbose } = await load({ env: { TAGBRIDGE_VERBOSE: 'true' } });
  assert.deepEqual({ group, verbose }, { group: '7', verbose: true });
});

test('all mistakes are reported at once, each where it was made, and no secret with them', async () => {
  const sources = {
    flags: { group: undefined, httpPort: '70000' },
    env: { TAGBRIDGE_KEY: 'hunter2' },
    text: 'colour: red',
  };
  await assert.rejects(load(sources), ({ message }) => {
    for (const part of [/group is required/, /--http-port: /, /TAGBRIDGE_KEY: /, /colour in .*: no such setting/]) {
      assert.match(message, part);
    }
    assert.doesNotMatch(message, /hunter2/);
    return true;
  });
});

test('a rule across keys holds', async () => {
  await assert.rejects(load({ text: 'verbose: true\nqueueSize: 500' }), /verbose needs a short queue/);
});

test('a broken file is named but not quoted', async () => {
  await assert.rejects(load({ text: 'key: [hunter2hunter2' }), ({ message }) => {
    assert.match(message, /settings\.yaml/);
    assert.doesNotMatch(message, /hunter2/);
    return true;
  });
  await assert.rejects(load({ text: '- a' }), /must hold keys and values/);
});

test('secrets have no flag', () => {
  const withoutFlag = describeSettings(settingsSchema(definition)).filter(({ flag }) => flag === undefined);
  assert.deepEqual(
    ['natsPassword', 'internalToken', 'key', 'group'].map((name) => withoutFlag.some(({ key }) => key === name)),
    [true, true, true, false],
  );
});
