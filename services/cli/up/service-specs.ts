import { resolve } from 'node:path';
import type { ServiceEntry } from '../../../libs/plant/generations/service-entry.ts';
import { isWildcard, portOf, preferPort } from '../../../libs/platform/runtime/address.ts';
import type { ChildSpec, Endpoints } from '../../../libs/platform/runtime/child.ts';
import { commandPath } from '../../../libs/platform/runtime/product.ts';
import { flagOf, variableOf } from '../../../libs/platform/runtime/setting-names.ts';
import type { TlsSettings } from '../../../libs/platform/tls/settings.ts';
import { spoolFolder } from '../../../libs/security/audit/forward.ts';
import { type DemoPorts, demoHost, demoParts } from '../../simulator/demo/index.ts';
import { parseServiceLine } from './journal.ts';
import { type Credentials, secretsOf } from './nats.ts';
import type { UpOptions } from './options.ts';

type Flags = Readonly<Record<string, string | number | undefined>>;

/** The ports of a simulator child, from its endpoints. */
export function demoPortsOf(endpoints: Endpoints): DemoPorts {
  const names = [...demoParts.map(({ group }) => group), 'mes'];
  return Object.fromEntries(names.map((name) => [name, portOf(endpoints[name] ?? '')]));
}

/** Where this machine reaches what listens on `bind`. */
export function localHost(bind: string): string {
  return isWildcard(bind) ? '127.0.0.1' : bind;
}

/** How `up` runs each service. The ports that users were given are insisted on; the others are kept if they can be. */
export class ServiceSpecs {
  readonly #options: UpOptions;
  readonly #natsUrl: string;
  readonly #credentials: Credentials;
  readonly #tls: TlsSettings;

  constructor(options: UpOptions, natsUrl: string, credentials: Credentials, tls: TlsSettings = {}) {
    this.#tls = tls;
    this.#options = options;
    this.#natsUrl = natsUrl;
    this.#credentials = credentials;
  }

  controlPlane(bootstrapApiKey: string): ChildSpec {
    const { centre } = this.#options;
    const secrets = { ...secretsOf(this.#credentials, 'control-plane'), bootstrapApiKey };
    return this.#spec('control-plane', 'control-plane', secrets, async (before) => ({
      httpPort: portBefore(before?.http, this.#options.httpPort),
      natsLeases: 'memory',
      role: this.#role,
      sitePort: centre?.sitePort,
      siteAddress: centre?.siteAddress,
    }));
  }

  facade(): ChildSpec {
    return this.#spec('facade', 'facade', secretsOf(this.#credentials, 'facade'), async (before) => ({
      role: this.#role,
      // Its clients are on other machines, so it keeps its own idea of its address.
      advertise: undefined,
      opcuaPort: portBefore(before?.opcua, this.#options.opcuaPort),
      httpPort: await this.#keep(before?.http),
    }));
  }

  driver(instance: string, group: string, firstGrpcPort: number): ChildSpec {
    return this.#spec('driver', instance, secretsOf(this.#credentials, 'driver'), async (before) => ({
      group,
      supervised: 'true',
      grpcPort: await this.#keep(before?.grpc, firstGrpcPort),
      httpPort: await this.#keep(before?.http),
    }));
  }

  /** A service that runs only while the plant uses it. Its NATS role has its name. */
  optional({ name, files = {} }: ServiceEntry): ChildSpec {
    return this.#spec(name, name, secretsOf(this.#credentials, name), async (before) => ({
      httpPort: await this.#keep(before?.http),
      ...Object.fromEntries(Object.entries(files).map(([key, file]) => [key, resolve(this.#options.data, file)])),
    }));
  }

  simulator(ports: DemoPorts): ChildSpec {
    return this.#spec('simulator', 'simulator', {}, async (before) => ({
      bind: demoHost,
      advertise: demoHost,
      ports: JSON.stringify(before ? demoPortsOf(before) : ports),
      httpPort: await preferPort(demoHost, portBefore(before?.http, 0)),
    }));
  }

  get #role(): string {
    return this.#options.centre ? 'central' : 'plant';
  }

  #keep(endpoint: string | undefined, first = 0): Promise<number> {
    return preferPort(this.#options.bind, portBefore(endpoint, first));
  }

  /** Secrets go by environment, because every user of a machine can read a command line. */
  #spec(
    service: string,
    instance: string,
    secrets: Readonly<Record<string, string>>,
    own: (before: Endpoints | undefined) => Promise<Flags>,
  ): ChildSpec {
    const { bind, logLevel } = this.#options;
    const shared = {
      instance,
      bind,
      advertise: localHost(bind),
      logLevel,
      natsUrl: this.#natsUrl,
      natsReplicas: 1,
      dataFolder: resolve(this.#options.data),
      natsTls: 'off',
      auditSpoolDir: resolve(this.#options.data, spoolFolder),
      ...this.#tls,
    };
    const env = {
      // glibc would keep freed memory in an arena for each of V8's threads.
      MALLOC_ARENA_MAX: '2',
      ...process.env,
      // One file cannot suit every service. Variables can, since each service reads only its own.
      TAGBRIDGE_SETTINGS: undefined,
      ...Object.fromEntries(Object.entries(secrets).map(([key, value]) => [variableOf(key), value])),
    };
    return {
      name: instance,
      parseLine: parseServiceLine,
      async command(before) {
        const flags = Object.entries({ ...shared, ...(await own(before)) }).flatMap(([key, value]) =>
          value === undefined ? [] : [`${flagOf(key)}=${value}`],
        );
        return {
          file: process.execPath,
          args: [...heapFlagsOf(service), commandPath, 'serve', service, ...flags],
          env,
        };
      },
    };
  }
}

/**
 * V8 sizes its young generation by the machine's memory, up to 128 MB that a busy driver has no use for. It also starts
 * it at 2 MB, and collects over and over while a service loads.
 */
function heapFlagsOf(service: string): string[] {
  const makesLargeGraphs = service === 'facade' || service === 'control-plane';
  // A large scan on its way to a sink takes most of 8 MB, and would be copied by nearly every collection.
  const most = service === 'sinks' ? 32 : 8;
  return ['--min-semi-space-size=8', ...(makesLargeGraphs ? [] : [`--max-semi-space-size=${most}`])];
}

function portBefore(endpoint: string | undefined, first: number): number {
  return endpoint === undefined ? first : portOf(endpoint);
}
