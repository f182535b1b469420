// Apache Kafka from Maven: one KRaft node on loopback, with a listener for each way to log in. kcat reads it back.
import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { AclOperations, AclPermissionTypes, Admin, ResourcePatternTypes, ResourceTypes } from '@platformatic/kafka';
import { startFaultProxy } from '../../support/fault-proxy.ts';
import { freePorts } from '../../support/ports.ts';
import { runProgram, spawnProgram } from '../../support/program.ts';
import { waitFor } from '../../support/wait.ts';
import { makeCertificate } from '../ldap/slapd.ts';
import { mavenClassPath, quickJavaFlags } from '../maven.ts';

export const login = { user: 'gateway', password: 'tin-lantern-7' };

/** `proxied` is advertised at the proxy's port, and `misplaced` at a port where nothing listens. */
const listeners = {
  controller: 'PLAINTEXT',
  open: 'PLAINTEXT',
  misplaced: 'PLAINTEXT',
  proxied: 'SASL_PLAINTEXT',
  secure: 'SASL_SSL',
  mutual: 'SSL',
};

export interface StoredRecord {
  readonly partition: number;
  readonly ts: number;
  readonly key: string;
  readonly payload: string;
}

async function run(command: string, args: string[], input?: string): Promise<string> {
  const { code, stdout, stderr } = await runProgram(command, args, { input, timeoutMs: 300_000 });
  assert.equal(code, 0, stdout + stderr);
  return stdout;
}

export async function startKafka(moreSettings = '') {
  const classPath = await mavenClassPath(['org.apache.kafka:kafka_2.13:4.4.0', 'org.slf4j:slf4j-simple:1.7.36']);
  const folder = mkdtempSync(join(tmpdir(), 'tagbridge-kafka-'));
  const ca = await makeCertificate(folder, 'broker', 'IP:127.0.0.1');
  const client = await makeCertificate(folder, 'gateway', 'DNS:gateway');
  writeFileSync(join(folder, 'keys.pem'), readFileSync(`${ca}.key`, 'utf8') + readFileSync(ca, 'utf8'));

  const names = Object.keys(listeners);
  const [nowhere, ...free] = await freePorts(names.length + 1);
  const ports = Object.fromEntries(names.map((name, at) => [name, free[at]]));
  const proxy = await startFaultProxy(ports.proxied);
  const urls = (byName: object): string =>
    Object.entries(byName)
      .map(([name, port]) => `${name.toUpperCase()}://127.0.0.1:${port}`)
      .join();
  const modules = 'org.apache.kafka.common.security';
  const scram = `${modules}.scram.ScramLoginModule required;`;
  const settings = join(folder, 'server.properties');
  writeFileSync(
    settings,
    `process.roles=broker,controller
node.id=1
controller.quorum.voters=1@127.0.0.1:${ports.controller}
controller.listener.names=CONTROLLER
inter.broker.listener.name=OPEN
listeners=${urls(ports)}
advertised.listeners=${urls({ ...ports, proxied: proxy.port, misplaced: nowhere })}
listener.security.protocol.map=${Object.entries(listeners).map(([name, protocol]) => `${name.toUpperCase()}:${protocol}`)}
listener.name.proxied.sasl.enabled.mechanisms=SCRAM-SHA-512
listener.name.proxied.scram-sha-512.sasl.jaas.config=${scram}
listener.name.secure.sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256
listener.name.secure.scram-sha-256.sasl.jaas.config=${scram}
listener.name.secure.plain.sasl.jaas.config=${modules}.plain.PlainLoginModule required user_${login.user}="${login.password}";
listener.name.mutual.ssl.client.auth=required
ssl.keystore.type=PEM
ssl.keystore.location=${join(folder, 'keys.pem')}
ssl.truststore.type=PEM
ssl.truststore.location=${client}
authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
allow.everyone.if.no.acl.found=true
super.users=User:ANONYMOUS
auto.create.topics.enable=false
log.dirs=${join(folder, 'data')}
log.cleaner.dedupe.buffer.size=2097152
log.index.size.max.bytes=65536
num.network.threads=1
num.io.threads=2
connection.failed.authentication.delay.ms=0
broker.session.timeout.ms=30000
${moreSettings}
`,
  );
  const java = [...quickJavaFlags, '-Xmx256m', '-Djava.net.preferIPv4Stack=true', `-Djava.io.tmpdir=${folder}`];
  java.push('-cp', classPath);
  const users = [256, 512].map(
    (bits) => `--add-scram=SCRAM-SHA-${bits}=[name=${login.user},password=${login.password}]`,
  );
  await run('java', [
    ...java,
    'kafka.tools.StorageTool',
    'format',
    '-t',
    'tagbridge-test-clusterA',
    '-c',
    settings,
    ...users,
  ]);

  let server: ReturnType<typeof spawnProgram>;
  async function start(): Promise<void> {
    server = spawnProgram('java', [...java, 'kafka.Kafka', settings]);
    await server.waitForLog(/Kafka Server started/, 300_000);
  }
  await start();

  const kcat = (args: string[], input?: string) => run('kcat', ['-b', `127.0.0.1:${ports.open}`, ...args], input);

  async function administer<T>(work: (admin: Admin) => Promise<T>): Promise<T> {
    const bootstrapBrokers = [`127.0.0.1:${ports.open}`];
    const admin = new Admin({ clientId: 'test', bootstrapBrokers, connectTimeout: 60_000, timeout: 25_000 });
    try {
      return await work(admin);
    } finally {
      await admin.close();
    }
  }

  /** In each partition's order. */
  async function read(topic: string): Promise<StoredRecord[]> {
    const quickly = ['-X', 'fetch.wait.max.ms=10', '-X', 'check.crcs=true', '-m', '60'];
    const lines = await kcat(['-C', '-t', topic, '-e', '-q', '-J', ...quickly]);
    return lines.split('\n').flatMap((line) => (line ? JSON.parse(line) : []));
  }

  return {
    ports,
    nowhere,
    proxy,
    /** The broker's certificate, and one that it takes from a client. Each has its key beside it, with `.key` added. */
    ca,
    client,
    folder,
    kcat,
    read,
    administer,
    async createTopics(topics: string[], partitions = 1, config: Record<string, string> = {}): Promise<void> {
      const configs = Object.entries(config).map(([name, value]) => ({ name, value }));
      await administer((admin) => admin.createTopics({ topics, partitions, replicas: 1, configs }));
      for (const topic of topics) await waitFor(`the topic ${topic}`, () => read(topic), 120_000);
    },
    /** Leaves the login only the right to see the topic, and resolves to the undoing. */
    async forbidWrites(topic: string): Promise<() => Promise<void>> {
      const rule = {
        resourceType: ResourceTypes.TOPIC,
        resourceName: topic,
        resourcePatternType: ResourcePatternTypes.LITERAL,
        principal: `User:${login.user}`,
        host: '*',
        operation: AclOperations.DESCRIBE,
        permissionType: AclPermissionTypes.ALLOW,
      };
      // The broker learns of a rule a moment after the controller has taken it.
      const inForce = (admin: Admin, count: number) =>
        waitFor('the rule', async () => (await admin.describeAcls({ filter: rule })).length === count, 120_000);
      await administer((admin) => admin.createAcls({ creations: [rule] }).then(() => inForce(admin, 1)));
      return async () => {
        await administer((admin) => admin.deleteAcls({ filters: [rule] }).then(() => inForce(admin, 0)));
      };
    },
    async restart(): Promise<void> {
      await server.stop();
      await start();
    },
    async close(): Promise<void> {
      await Promise.all([server.stop('SIGKILL'), proxy.close()]);
      rmSync(folder, { recursive: true });
    },
  };
}
