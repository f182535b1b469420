// A tree is an installed checkout: this one, or that of a release.
import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { runProgram, spawnProgram } from '../support/program.ts';

export const thisTree = join(import.meta.dirname, '..', '..');

export const readJson = (folder: string, file: string) => JSON.parse(readFileSync(join(folder, file), 'utf8'));

export const importFrom = (tree: string, file: string) => import(pathToFileURL(join(tree, file)).href);

/** Releases differ in the folders above a file. */
export function importByEnding(tree: string, ending: string) {
  const found = globSync(`{libs,services}/**/${ending}`, { cwd: tree });
  if (found.length !== 1) throw new Error(`${found.length} files end in ${ending} in ${tree}`);
  return importFrom(tree, found[0]);
}

const launcherOf = (tree: string): string => join(tree, 'bin', 'tagbridge.js');

export const spawnTagbridge = (tree: string, args: readonly string[], options = {}) =>
  spawnProgram(process.execPath, [launcherOf(tree), ...args], options);

/** Runs the tree's `tagbridge up` on `data` in the folder `cwd`, and resolves once it is ready. */
export async function startUp(tree: string, cwd: string, args: readonly string[] = [], env = {}) {
  const ports = ['--opcua-port', '0', '--http-port', '0'];
  const up = spawnTagbridge(tree, ['up', ...args, '--data', 'data', ...ports], { cwd, env });
  await up.waitForOutput(/^tagbridge ready/m, 180_000).catch(async (error) => {
    await up.stop();
    throw error;
  });
  const { url, apiKey } = readJson(cwd, 'data/context.json');

  async function post(path: string, body: object, headers: Record<string, string> = { 'x-api-key': apiKey }) {
    const response = await fetch(url + path, { method: 'POST', headers, body: JSON.stringify(body) });
    const answer = await response.json();
    if (!response.ok) throw new Error(`${JSON.stringify(body).slice(0, 80)}: ${answer.code}: ${answer.error}`);
    return answer;
  }

  return {
    apiKey: apiKey as string,
    post,
    manage: (command: string, payload = {}, headers?) => post('/management', { command, payload }, headers),
    /** Runs `tagbridge ua …` against this gateway. */
    ua(uaArgs: readonly string[]) {
      const [opcuaUrl] = /opc\.tcp:\S+/.exec(up.output.stdout);
      return runProgram(process.execPath, [launcherOf(tree), 'ua', ...uaArgs, '-u', opcuaUrl], { cwd });
    },
    output: up.output,
    /** Safe to repeat. */
    stop: () => up.stop(),
  };
}

export type Up = Awaited<ReturnType<typeof startUp>>;
