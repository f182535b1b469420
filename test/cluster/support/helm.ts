import { mkdtempSync, rmSync } from 'node:fs';
import { devNull, tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadAll } from 'js-yaml';
import { packageRoot } from '../../../libs/platform/runtime/product.ts';
import { runProgram } from '../../support/program.ts';
import { toolPath } from './tools.ts';

export const chart = join(packageRoot, 'charts', 'tagbridge');

/** Making keys takes most of the time of a rendering. */
export const noNewKeys = { tls: { source: 'existing', existingSecret: 'given-tls' } };

const home = mkdtempSync(join(tmpdir(), 'tagbridge-helm-'));
process.once('exit', () => rmSync(home, { recursive: true, force: true }));

/** Its standard output; a failure throws. It sees no kubeconfig but the one given. */
export async function helm(args: readonly string[], { values = undefined, kubeconfig = devNull } = {}) {
  const ambient = Object.keys(process.env).filter((name) => /^(HELM|KUBERNETES)_/.test(name));
  const homes = ['HOME', 'XDG_CACHE_HOME', 'XDG_CONFIG_HOME', 'XDG_DATA_HOME'].map((name) => [name, home]);
  const env = { ...Object.fromEntries([...ambient.map((name) => [name]), ...homes]), KUBECONFIG: kubeconfig };
  const { code, stdout, stderr } = await runProgram(toolPath('helm'), [...args, ...(values ? ['--values=-'] : [])], {
    env,
    cwd: packageRoot,
    input: JSON.stringify(values),
    timeoutMs: 6 * 60_000,
  });
  if (code !== 0) throw new Error(`helm ${args[0]} failed:\n${stdout}${stderr}`);
  return stdout;
}

/** The objects of the release `riverside` in the namespace `plant`, without a cluster. */
export async function render(values = {}, ...args: string[]) {
  const text = await helm(['template', 'riverside', chart, '--namespace=plant', ...args], { values });
  const objects = loadAll(text).filter(Boolean);
  const all = (kind: string) => objects.filter((object) => object.kind === kind);
  function read(kind: string, name: string) {
    const object = all(kind).find(({ metadata }) => metadata.name === name);
    if (!object) throw new Error(`the chart renders no ${kind} ${name}`);
    return object;
  }
  return { objects, all, read };
}
