import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { hostPort } from '../../../../libs/core/text/host-port.ts';
import { messageOf } from '../../../../libs/core/values/status.ts';
import type { CentreStatus, SiteToken } from '../../../../libs/data/management/centre.ts';
import { createManagementClient, type ManagementClient } from '../../../../libs/data/management/client.ts';
import type { DeployResult, FileText } from '../../../../libs/data/management/deployments.ts';
import type { SiteRow } from '../../../../libs/data/management/sites.ts';
import { checkPort, preferPort } from '../../../../libs/platform/runtime/address.ts';
import type { ChildSpec, LogLine } from '../../../../libs/platform/runtime/child.ts';
import { commandPath } from '../../../../libs/platform/runtime/product.ts';
import { demoHost } from '../../../simulator/demo/index.ts';
import { pressLine } from '../../../simulator/demo/modbus.ts';
import { Simulation } from '../../../simulator/simulation.ts';
import { protocols } from '../../protocols.ts';
import type { DataFolder } from '../data-folder.ts';
import { quotePath } from '../first-steps.ts';
import { type Journal, parseJournalLine } from '../journal.ts';
import type { UpOptions } from '../options.ts';
import { localHost } from '../service-specs.ts';
import { Supervisor } from '../supervisor.ts';
import { type DemoSite, demoSites, emptyPlantText, sharedText, siteText } from './files.ts';

const pollMs = 100;
const patienceMs = 60_000;
const checkout = 'demo/checkout';
const siteFolder = ({ name }: DemoSite): string => `demo/sites/${name}`;
const siteFile = ({ name }: DemoSite): string => `${checkout}/sites/${name}.yaml`;

/** Three sites beside a centre: each a whole `tagbridge up`, with a simulated press line in this process. */
export class CentreDemo {
  readonly #folder: DataFolder;
  readonly #options: UpOptions;
  readonly #journal: Journal;
  readonly #signal: AbortSignal;
  readonly #supervisor: Supervisor;
  readonly #simulation = new Simulation(protocols);

  constructor(folder: DataFolder, options: UpOptions, journal: Journal, signal: AbortSignal) {
    this.#folder = folder;
    this.#options = options;
    this.#journal = journal;
    this.#signal = signal;
    this.#supervisor = new Supervisor(journal);
  }

  /** Resolves to what to try, once the sites are linked. After the first deployment, what a person changed stays. */
  async start(centre: ManagementClient): Promise<string[]> {
    await this.#simulate();
    const isNew = (await centre.send<unknown[]>('ListDeployments')).length === 0;
    const joined = await Promise.all(
      demoSites.map(async (site) => {
        const client = await this.#run(site);
        const status = await client.send<CentreStatus>('GetCentre');
        if (isNew && !status.joined) await this.#join(site, client, centre);
        return isNew || status.joined ? [site.name] : [];
      }),
    );
    await this.#untilLinked(centre, joined.flat());
    if (isNew) await this.#deploy(centre);
    return this.#thingsToTry();
  }

  async stop(): Promise<void> {
    await this.#supervisor.close();
    await this.#simulation.close();
  }

  /** The sites' plants name the ports, so each keeps its first one. */
  async #simulate(): Promise<void> {
    const folder = this.#folder;
    const demoPorts = { ...folder.state.demoPorts };
    await this.#writeOnce(`${checkout}/shared.yaml`, sharedText);
    for (const [index, site] of demoSites.entries()) {
      const wanted = demoPorts[site.name] ?? (await preferPort(demoHost, pressLine.usualPort + 1 + index));
      await checkPort(demoHost, wanted).catch((cause: unknown) => {
        const mend = 'free it, or start a new demo in another folder with --data';
        throw new Error(`${messageOf(cause)}, and the press of ${site.name} is simulated there: ${mend}`, { cause });
      });
      const simulator = await this.#simulation.addPart(pressLine, wanted);
      simulator.set('press', 'setpoint', site.bar * 10);
      demoPorts[site.name] = simulator.port;
      await folder.save({ demoPorts });
      await this.#writeOnce(siteFile(site), siteText(site, simulator.port));
      await this.#writeOnce(`${siteFolder(site)}/first.yaml`, emptyPlantText(site));
    }
  }

  async #writeOnce(name: string, text: string): Promise<void> {
    if (!(await this.#folder.read(name))) await this.#folder.withRoom(() => this.#folder.write(name, text));
  }

  async #run(site: DemoSite): Promise<ManagementClient> {
    const data = this.#folder.path(siteFolder(site));
    const { logLevel } = this.#options;
    const flags = [`--data=${data}`, `--bind=${demoHost}`, '--opcua-port=0', '--http-port=0'];
    const args = [commandPath, 'up', `${data}/first.yaml`, ...flags, `--log-level=${logLevel}`];
    const spec: ChildSpec = {
      name: site.name,
      command: async () => ({ file: process.execPath, args, env: process.env }),
      parseLine: (line): LogLine => parseJournalLine(line) ?? { level: 'debug', text: line },
      startedBy: (line) => (line.startsWith('tagbridge ready') ? {} : undefined),
    };
    const child = this.#supervisor.start(spec);
    await Promise.race([this.#supervisor.failure, child.started]);
    return createManagementClient(JSON.parse(await readFile(`${data}/context.json`, 'utf8')));
  }

  async #join({ name, description, allow }: DemoSite, site: ManagementClient, centre: ManagementClient): Promise<void> {
    const exists = (await centre.send<SiteRow[]>('ListSites')).some((row) => row.site === name);
    const { token } = exists
      ? await centre.send<SiteToken>('CreateSiteToken', { site: name })
      : await centre.send<SiteToken>('CreateSite', { site: name, description });
    const address = hostPort(localHost(this.#options.bind), this.#options.centre?.sitePort ?? 0);
    await site.send('JoinCentre', { token, allow, address });
  }

  /** A site that a person has removed or cut off is no reason to fail. */
  async #untilLinked(centre: ManagementClient, names: readonly string[]): Promise<void> {
    for (const deadline = performance.now() + patienceMs; ; await sleep(pollMs, undefined, { signal: this.#signal })) {
      const rows = await centre.send<SiteRow[]>('ListSites');
      const away = rows.filter(({ site, connected }) => names.includes(site) && !connected).map(({ site }) => site);
      if (away.length === 0) return;
      if (performance.now() > deadline) return this.#journal.say('warn', `not linked yet: ${away.join(', ')}`);
    }
  }

  async #deploy(centre: ManagementClient): Promise<void> {
    const read = async (name: string): Promise<FileText> => {
      const file = this.#folder.path(name);
      return { file, text: await readFile(file, 'utf8') };
    };
    const sites = await Promise.all(demoSites.map(async (site) => [site.name, await read(siteFile(site))]));
    const shared = await read(`${checkout}/shared.yaml`);
    const payload = { shared, sites: Object.fromEntries(sites), note: "the demo's first plants", wait: true };
    const { status } = await centre.send<DeployResult>('DeploySites', payload);
    if (status?.state !== 'Completed') throw new Error(`the demo's plants were not deployed: ${status?.error}`);
  }

  #thingsToTry(): string[] {
    const path = (name: string): string => quotePath(this.#folder.path(name));
    return [
      `The sites are ${demoSites.map(({ name }) => name).join(', ')}. In another terminal, try:`,
      `  export TAGBRIDGE_DATA=${path('.')}`,
      '  tagbridge sites list',
      '  tagbridge write press/setpoint 150 --site riverside   # the other two allow no writes',
      '  tagbridge watch press/pressure --site riverside',
      `Take the "#" off oilTemperature in ${path(`${checkout}/shared.yaml`)}, and give every press that tag:`,
      `  tagbridge deploy ${path(checkout)} --dry-run`,
      `  tagbridge deploy ${path(checkout)}`,
      "Change a site behind the centre's back, and see the drift:",
      `  tagbridge rollback 2 --data ${path('demo/sites/harbour')}`,
      '  tagbridge drift harbour',
    ];
  }
}
