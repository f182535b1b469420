import { hostPort } from '../../../libs/core/text/host-port.ts';
import type { PlantOutline } from '../../../libs/plant/generations/pack.ts';
import type { ChildSpec } from '../../../libs/platform/runtime/child.ts';
import { type DemoPorts, demoHost } from '../../simulator/demo/index.ts';
import { entries } from '../services.ts';
import type { DataFolder } from './data-folder.ts';
import { brokerSpec } from './demo-broker.ts';
import type { ServiceSpecs } from './service-specs.ts';
import type { Supervisor } from './supervisor.ts';

/** The port that gRPC clients try first. */
const usualGrpcPort = 50051;

interface Wanted {
  /** What the process was started for. When it changes, the process is replaced. */
  readonly purpose: string;
  spec(): ChildSpec;
}

/** The children that depend on the plant: each group's driver replicas, the services it uses, and the demo's own. */
export class PlantChildren {
  readonly #supervisor: Supervisor;
  readonly #specs: ServiceSpecs;
  readonly #folder: DataFolder;
  readonly #purposes = new Map<string, string>();
  #hasUsualPort: string | undefined;

  constructor(supervisor: Supervisor, specs: ServiceSpecs, folder: DataFolder) {
    this.#supervisor = supervisor;
    this.#specs = specs;
    this.#folder = folder;
  }

  /** Starts what the plant needs and stops what it no longer does. Calls must not overlap. */
  async match(plant: PlantOutline['plant']): Promise<void> {
    const wanted = this.#wantedBy(plant);
    const obsolete = [...this.#purposes].filter(([name, purpose]) => wanted.get(name)?.purpose !== purpose);
    this.#startMissing(wanted);
    await Promise.all(obsolete.map(([name]) => this.#stop(name)));
    this.#startMissing(wanted);
  }

  #wantedBy(plant: PlantOutline['plant']): Map<string, Wanted> {
    const wanted = new Map<string, Wanted>();
    const { broker, ...demoPorts } = this.#folder.state.demoPorts ?? {};
    if (usesSimulators(plant, demoPorts)) {
      wanted.set('simulator', { purpose: 'demo', spec: () => this.#specs.simulator(demoPorts) });
      // Any other plant that names this port means a broker of its own, whose place must stay free.
      if (broker && plant.sinks?.some(({ endpoint }) => addressIn(endpoint) === hostPort(demoHost, broker))) {
        wanted.set('broker', { purpose: 'demo', spec: () => brokerSpec(this.#folder, [broker]) });
      }
    }
    for (const { name: group, protocol, replicas } of plant.groups) {
      for (let replica = 1; replica <= replicas; replica++) {
        const name = `driver-${instancePart(group)}-${replica}`;
        wanted.set(name, { purpose: protocol, spec: () => this.#driver(name, group) });
      }
    }
    for (const entry of entries.filter(({ usedBy }) => usedBy?.(plant))) {
      wanted.set(entry.name, { purpose: entry.name, spec: () => this.#specs.optional(entry) });
    }
    return wanted;
  }

  #driver(name: string, group: string): ChildSpec {
    this.#hasUsualPort ??= name;
    return this.#specs.driver(name, group, this.#hasUsualPort === name ? usualGrpcPort : 0);
  }

  #startMissing(wanted: ReadonlyMap<string, Wanted>): void {
    for (const [name, { purpose, spec }] of wanted) {
      if (this.#purposes.has(name)) continue;
      // The simulators and the broker run already if the demo has just been published.
      if (!this.#supervisor.get(name)) this.#supervisor.start(spec());
      this.#purposes.set(name, purpose);
    }
  }

  async #stop(name: string): Promise<void> {
    await this.#supervisor.stop(name);
    this.#purposes.delete(name);
    if (this.#hasUsualPort === name) this.#hasUsualPort = undefined;
  }
}

/** True of the demo, and of any plant made by editing it. */
function usesSimulators(plant: PlantOutline['plant'], ports: DemoPorts): boolean {
  const addresses = new Set(Object.values(ports).map((port) => hostPort(demoHost, port)));
  return plant.devices.some(({ endpoint }) => addresses.has(addressIn(endpoint)));
}

function addressIn(endpoint: string): string {
  return /[\d.]+:\d+/.exec(endpoint)?.[0] ?? '';
}

/** An instance name holds fewer kinds of character than a group's. */
function instancePart(group: string): string {
  return group.replace(/[^\w-]/gu, (character) => `_${character.codePointAt(0)?.toString(16)}_`);
}
