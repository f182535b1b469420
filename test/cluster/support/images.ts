// The product's image, and stand-ins for the public Node and NATS images, made of this machine's files: nothing is pulled.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { findNatsServer } from '../../../libs/platform/bus/nats-binary.ts';
import { packageRoot } from '../../../libs/platform/runtime/product.ts';
import { podman } from './podman.ts';

export const images = {
  registry: 'localhost',
  product: { repository: 'tagbridge', tag: 'test' },
  nats: { repository: 'nats', tag: 'test' },
};

export const referenceOf = ({ repository, tag }) => `${images.registry}/${repository}:${tag}`;

const output = (command: string, ...args: string[]) => execFileSync(command, args, { encoding: 'utf8' }).trim();
const which = (name: string) => output('which', name);
const shellTools = ['sh', 'env', 'rm', 'cp', 'ln', 'mkdir', 'cat', 'cksum', 'sleep'];

/** `files` maps a path in the image to one on this machine. Gives the image's name. */
async function importImage(name: string, files: Record<string, string>, texts: Record<string, string> = {}) {
  const all = { ...Object.fromEntries(shellTools.map((tool) => [`/bin/${tool}`, which(tool)])), ...files };
  all['/usr/bin/env'] = all['/bin/env'];
  for (const program of [process.execPath, ...shellTools.map(which)]) {
    for (const [library] of output('ldd', program).matchAll(/\/\S+/g)) all[library] = library;
  }
  const stamps = Object.entries(all).map(([path, source]) => [path, statSync(source).size]);
  const key = createHash('sha256').update(JSON.stringify([stamps, texts]));
  const reference = referenceOf({ repository: name, tag: key.digest('hex').slice(0, 12) });
  if (await podman(['images', '--quiet', `--filter=reference=${reference}`])) return reference;

  const folder = mkdtempSync(join(tmpdir(), 'tagbridge-base-'));
  const inside = (path: string) => {
    mkdirSync(dirname(join(folder, 'root', path)), { recursive: true });
    return join(folder, 'root', path);
  };
  try {
    for (const [path, source] of Object.entries(all)) cpSync(realpathSync(source), inside(path), { recursive: true });
    for (const [path, text] of Object.entries(texts)) writeFileSync(inside(path), text, { mode: 0o755 });
    mkdirSync(inside('/tmp'));
    output('chmod', '1777', inside('/tmp'));
    output('tar', '-cf', join(folder, 'root.tar'), '-C', join(folder, 'root'), '.');
    await podman(['import', '--change=ENV PATH=/usr/local/bin:/usr/bin:/bin', join(folder, 'root.tar'), reference]);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  return reference;
}

/** Gives the sizes in bytes. The build reaches the npm registry as this machine does. */
export async function buildImages() {
  const nats = await importImage('nats-stand-in', { '/usr/local/bin/nats-server': findNatsServer() });
  await podman(['tag', nats, referenceOf(images.nats)]);

  const authorities = process.env.NODE_EXTRA_CA_CERTS;
  const base = await importImage(
    'node-stand-in',
    {
      '/usr/local/bin/node': process.execPath,
      '/usr/local/lib/npm': join(realpathSync(which('npm')), '..', '..'),
      ...(authorities && { '/etc/authorities.pem': authorities }),
    },
    {
      '/usr/local/bin/npm': `#!/bin/sh\n${authorities ? 'NODE_EXTRA_CA_CERTS=/etc/authorities.pem ' : ''}exec node /usr/local/lib/npm/bin/npm-cli.js "$@"\n`,
    },
  );
  const npmrc = output('npm', 'config', 'get', 'userconfig');
  const product = referenceOf(images.product);
  const flags = ['--file=k8s/Dockerfile', `--build-arg=BASE=${base}`, '--pull=never', '--layers', '--network=host'];
  if (existsSync(npmrc)) flags.push(`--secret=id=npmrc,src=${npmrc}`);
  await podman(['build', ...flags, `--tag=${product}`, '.'], { cwd: packageRoot });
  await podman(['image', 'prune', '--force', '--filter=until=24h']);

  const sizeOf = async (image: string) => Number(await podman(['image', 'inspect', '--format={{.Size}}', image]));
  return { total: await sizeOf(product), base: await sizeOf(base) };
}
