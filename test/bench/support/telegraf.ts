// Telegraf, built from its Go module with only the plugins that the scenarios use.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { spawnProgram } from '../../support/program.ts';
import { waitFor } from '../../support/wait.ts';
import { warmUp } from './changes.ts';
import { numbered, type PlantSize } from './plant.ts';
import type { Plcs } from './plcs.ts';
import { cacheFolder, installOnce, runTool } from './tools.ts';

export const telegrafVersion = 'v1.37.2';
export const floatsInBlock = 62;

const home = join(cacheFolder, `telegraf-${telegrafVersion}-mqtt`);

export const buildTelegraf = () =>
  installOnce(home, () => {
    const program = `github.com/influxdata/telegraf/cmd/telegraf@${telegrafVersion}`;
    const tags = 'custom,inputs.modbus,outputs.discard,outputs.mqtt,serializers.json';
    return runTool('go', ['install', '-tags', tags, program], { cwd: home, env: { GOBIN: home, CGO_ENABLED: '0' } });
  });

/** Each block is a metric of its own: the cost of adding a field grows with the fields that a metric has. */
function inputText(port: number, device: number, tagsPerDevice: number) {
  const blocks = Map.groupBy(numbered(tagsPerDevice), (tag) => Math.floor(tag / floatsInBlock));
  const request = ([block, tags]) => `
[[inputs.modbus.request]]
slave_id = 1
byte_order = "ABCD"
register = "holding"
measurement = "block${block}"
fields = [${tags.map((tag) => `{ address = ${2 * tag}, name = "t${tag}", type = "FLOAT32" }`).join(',')}]`;
  return `[[inputs.modbus]]
name = "d${device}"
controller = "tcp://127.0.0.1:${port}"
timeout = "2s"
configuration_type = "request"${[...blocks].map(request).join('')}
`;
}

/** Polls the devices each second into `output`, a table of its configuration. Resolves once it is warm. */
export async function startTelegraf(folder: string, { ports, activity }: Plcs, size: PlantSize, output: string) {
  const agent = `[agent]\ninterval = "1s"\nflush_interval = "1s"\n${output}\n`;
  const texts = [agent, ...ports.map((port, device) => inputText(port, device, size.tagsPerDevice))];
  for (const [at, text] of texts.entries()) writeFileSync(join(folder, `${at}.conf`), text);
  const readsBefore = activity.reads;
  const telegraf = spawnProgram(
    join(home, 'telegraf'),
    texts.flatMap((_, at) => ['--config', join(folder, `${at}.conf`)]),
  );
  await waitFor('Telegraf to poll', () => activity.reads > readsBefore || telegraf.child.exitCode !== null, 80_000);
  await warmUp();
  assert.equal(telegraf.child.exitCode, null, telegraf.output.stderr);
  return {
    pid: telegraf.child.pid,
    stop: async () => assert.doesNotMatch((await telegraf.stop()).stderr, / E! /),
  };
}
