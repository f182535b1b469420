// Debian's Mosquitto on loopback, with a listener for each of mqtt, mqtts, ws and wss.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { freePorts } from '../../support/ports.ts';
import { runProgram, spawnProgram } from '../../support/program.ts';
import { waitFor } from '../../support/wait.ts';
import { makeCertificate } from '../ldap/slapd.ts';

export interface MosquittoOptions {
  /** Passwords by user. With them, a client without a login is refused, unless `anonymous` is set. */
  users?: Record<string, string>;
  anonymous?: boolean;
  /** The text of an acl_file. */
  acl?: string;
  /** Opens the listeners `mqtts`, `wss` and `mutual`, which wants a client certificate. */
  tls?: boolean;
  /** Opens `ws`, and with `tls` also `wss`. */
  webSocket?: boolean;
  /** Keeps retained messages and sessions through `stop` and `start`. */
  persistence?: boolean;
  /** More lines of mosquitto.conf, such as `max_packet_size 2000`. */
  config?: string;
}

export type Mosquitto = Awaited<ReturnType<typeof startMosquitto>>;

export async function startMosquitto(first: MosquittoOptions = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'tagbridge-mosquitto-'));
  const [port, tlsPort, mutualPort, wsPort, wssPort] = await freePorts(5);
  const file = (name: string, text: string) => {
    writeFileSync(join(folder, name), text, { mode: 0o600 });
    return join(folder, name);
  };
  const ca = first.tls ? await makeCertificate(folder, 'broker', 'IP:127.0.0.1') : '';
  const certificate = first.tls ? await makeCertificate(folder, 'client', 'DNS:client') : '';
  const secured = `certfile ${ca}\nkeyfile ${ca}.key`;
  let options = first;
  let server: ReturnType<typeof spawnProgram>;

  async function configure() {
    const { users, anonymous = !users, acl, tls, webSocket, persistence, config = '' } = options;
    const logins = Object.entries(users ?? {}).map(([user, password]) => `${user}:${password}\n`);
    const passwords = file('passwords', logins.join(''));
    if (users) assert.equal((await runProgram('mosquitto_passwd', ['-U', passwords])).code, 0);
    const webListener = (at: number) => `listener ${at} 127.0.0.1\nprotocol websockets\nsocket_domain ipv4`;
    const lines = [
      `user ${userInfo().username}\nlog_dest stderr\nallow_anonymous ${anonymous}`,
      // A reader that falls behind must miss nothing. With 0 for no limit, 2.0.11 closes a connection at any refusal.
      'max_queued_messages 10000000',
      users && `password_file ${passwords}`,
      acl !== undefined && `acl_file ${file('acl', `${acl}\n`)}`,
      persistence && `persistence true\npersistence_location ${folder}/`,
      `listener ${port} 127.0.0.1\n${config}`,
      tls && `listener ${tlsPort} 127.0.0.1\n${secured}`,
      tls && `listener ${mutualPort} 127.0.0.1\n${secured}\ncafile ${certificate}\nrequire_certificate true`,
      webSocket && webListener(wsPort),
      webSocket && tls && `${webListener(wssPort)}\n${secured}`,
    ];
    return file('mosquitto.conf', `${lines.filter(Boolean).join('\n')}\n`);
  }

  /** Starts it again on the same ports, with these options changed. */
  async function start(changes: MosquittoOptions = {}) {
    options = { ...options, ...changes };
    server = spawnProgram('/usr/sbin/mosquitto', ['-c', await configure()]);
    await server.waitForLog(/mosquitto version \S+ running/);
  }
  await start();

  const address = ['-h', '127.0.0.1', '-p', `${port}`];
  return {
    port,
    folder,
    url: `mqtt://127.0.0.1:${port}`,
    urls: {
      mqtts: `mqtts://127.0.0.1:${tlsPort}`,
      mutual: `mqtts://127.0.0.1:${mutualPort}`,
      ws: `ws://127.0.0.1:${wsPort}/mqtt`,
      wss: `wss://127.0.0.1:${wssPort}/mqtt`,
    },
    /** As a plant gives them. */
    secrets: { ca: { file: ca }, certificate: { file: certificate }, privateKey: { file: `${certificate}.key` } },
    pid: () => server.child.pid as number,
    log: () => server.output.stderr,
    start,
    stop: (signal?: NodeJS.Signals) => server.stop(signal),
    async restart(changes?: MosquittoOptions) {
      await server.stop();
      await start(changes);
    },
    /** Changes logins or the access list, and keeps the connections. */
    async reload(changes: MosquittoOptions) {
      options = { ...options, ...changes };
      await configure();
      const from = server.output.stderr.length;
      server.child.kill('SIGHUP');
      await waitFor('Mosquitto to reload', () => server.output.stderr.includes('Reloading config', from));
    },
    /** Starts mosquitto_sub. */
    sub: (...args: string[]) => spawnProgram('mosquitto_sub', [...address, ...args]),
    /** Runs mosquitto_pub. */
    async pub(...args: string[]) {
      const { code, stderr } = await runProgram('mosquitto_pub', [...address, ...args]);
      assert.equal(code, 0, stderr);
    },
    async close() {
      await server.stop('SIGKILL');
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
