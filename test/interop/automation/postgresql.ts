// Debian's PostgreSQL on loopback, with TLS and SCRAM.
import assert from 'node:assert/strict';
import { chmodSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePorts } from '../../support/ports.ts';
import { runProgram, spawnProgram } from '../../support/program.ts';
import { makeCertificate } from '../ldap/slapd.ts';

const bin = join('/usr/lib/postgresql', String(Math.max(...readdirSync('/usr/lib/postgresql').map(Number))), 'bin');
const isRoot = process.getuid() === 0;

/** The server refuses to run as root. */
function asOwner(program: string, args: string[]): [string, string[]] {
  const path = join(bin, program);
  return isRoot ? ['setpriv', ['--reuid=postgres', '--regid=postgres', '--clear-groups', path, ...args]] : [path, args];
}

async function run(command: string, args: string[], options = {}) {
  const { code, stdout, stderr } = await runProgram(command, args, options);
  assert.equal(code, 0, stderr);
  return stdout;
}

export async function startPostgresql(user: string, password: string, { syncs = false } = {}) {
  const cwd = mkdtempSync(join(tmpdir(), 'tagbridge-pg-'));
  const [data, passwordFile] = [join(cwd, 'data'), join(cwd, 'password')];
  const ca = await makeCertificate(cwd, 'server', 'IP:127.0.0.1');
  chmodSync(`${ca}.key`, 0o600);
  writeFileSync(passwordFile, `${password}\n`);
  if (isRoot) await run('chown', ['-R', 'postgres:', cwd]);
  const init = [
    '-D',
    data,
    '-U',
    user,
    '--pwfile',
    passwordFile,
    '-A',
    'scram-sha-256',
    '-E',
    'UTF8',
    '--no-locale',
    '-N',
  ];
  await run(...asOwner('initdb', init), { cwd });
  const [port] = await freePorts(1);
  const settings = ['ssl=on', `ssl_cert_file=${ca}`, `ssl_key_file=${ca}.key`, `fsync=${syncs}`].flatMap((each) => [
    '-c',
    each,
  ]);
  let server: ReturnType<typeof spawnProgram>;

  async function start() {
    server = spawnProgram(
      ...asOwner('postgres', ['-D', data, '-h', '127.0.0.1', '-p', `${port}`, '-k', '', ...settings]),
      { cwd },
    );
    await server.waitForLog(/ready to accept connections/);
  }

  await start();
  return {
    port,
    ca,
    passwordFile,
    start,
    stop: () => server.stop('SIGINT'),
    /** By psql, so that no answer comes from the library under test. */
    sql: async (text: string) => {
      const args = ['-h', '127.0.0.1', '-p', `${port}`, '-U', user, '-d', 'postgres', '-XAtc', text];
      return (await run(join(bin, 'psql'), args, { env: { PGPASSWORD: password, PGCLIENTENCODING: 'UTF8' } })).trim();
    },
    async remove() {
      await server.stop('SIGINT');
      rmSync(cwd, { recursive: true });
    },
  };
}
