// Eclipse Tahu's host application, driven by TahuHost.java.
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { spawnProgram } from '../../support/program.ts';
import { waitFor } from '../../support/wait.ts';
import { mavenClassPath, quickJavaFlags } from '../maven.ts';
import type { Mosquitto } from './mosquitto.ts';

/** A call of Tahu's event handler. */
export interface TahuEvent {
  readonly event: string;
  readonly device: string | null;
  readonly path?: string;
  readonly type?: string;
  readonly value?: string;
  readonly historical?: boolean;
  readonly properties?: Record<string, string>;
}

const logging = `<configuration><appender name="e" class="ch.qos.logback.core.ConsoleAppender"><target>System.err</target>
<encoder><pattern>%level %logger{0}: %msg%n</pattern></encoder></appender>
<root level="WARN"><appender-ref ref="e"/></root></configuration>`;

/** The broker must log subscriptions. */
export async function startTahu(broker: Mosquitto, hostId: string) {
  const classPath = await mavenClassPath(['org.eclipse.tahu:tahu-host:1.0.14']);
  const settings = join(broker.folder, 'logback.xml');
  writeFileSync(settings, logging);
  const flags = [...quickJavaFlags, '-Dfile.encoding=UTF-8', `-Dlogback.configurationFile=${settings}`];
  const source = join(import.meta.dirname, 'TahuHost.java');
  const logged = broker.log().length;
  const java = spawnProgram('java', [...flags, '-cp', classPath, source, `tcp://127.0.0.1:${broker.port}`, hostId]);
  const [, port] = await java.waitForOutput(/"port":(\d+)/, 240_000);
  const orders = connect(Number(port), '127.0.0.1').on('error', () => {});
  const order = (given: object) => orders.write(`${JSON.stringify(given)}\n`);
  // It may say that it is online before it has subscribed.
  const isReady = () =>
    /tahu \d spBv1\.0\/#/.test(broker.log().slice(logged)) && java.output.stdout.includes('onConnect');
  await waitFor('Tahu to subscribe', isReady, 120_000);
  const events = (): TahuEvent[] =>
    java.output.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));

  return {
    events,
    /** Its warnings and errors. */
    log: () => java.output.stderr,
    order,
    /** The first event with these members, from the place `since` on. */
    async until(wanted: Partial<TahuEvent>, since = 0) {
      const matches = (event: TahuEvent) => Object.entries(wanted).every(([key, value]) => event[key] === value);
      return await waitFor(JSON.stringify(wanted), () => events().slice(since).find(matches), 120_000).catch(
        (cause) => {
          throw new Error(`${java.output.stdout.slice(-3000)}${java.output.stderr.slice(-3000)}`, { cause });
        },
      );
    },
    stop: (signal?: NodeJS.Signals) => java.stop(signal).finally(() => orders.destroy()),
  };
}
