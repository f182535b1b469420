import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../libs/core/values/status.ts';
import { createManagementClient } from '../../../libs/data/management/client.ts';
import { isDemo } from '../../../libs/plant/generations/demo.ts';
import { hashPlantText, readLastGiven, storeLastGiven } from '../../../libs/plant/generations/last-given.ts';
import { createGenerationStore, type Manifest } from '../../../libs/plant/generations/store.ts';
import { checkPort } from '../../../libs/platform/runtime/address.ts';
import { untilAborted } from '../../../libs/platform/runtime/stop-signal.ts';
import { removeIdleSpools, spoolFolder } from '../../../libs/security/audit/forward.ts';
import { noDefinitions } from '../../control-plane/central/no-definitions.ts';
import { createLoginLink } from '../manage/console.ts';
import { loopbackWarning, settleCentre } from './centre.ts';
import type { CentreDemo } from './centre-demo/demo.ts';
import { hasLostPlant, lostPlant } from './damage/repair.ts';
import { DataFolder } from './data-folder.ts';
import { firstSteps } from './first-steps.ts';
import { freeHeldDevices } from './held-devices.ts';
import { Journal } from './journal.ts';
import { LivePlant } from './live-plant.ts';
import { LocalNats } from './local-nats.ts';
import type { UpOptions } from './options.ts';
import { PlantChildren } from './plant-children.ts';
import { type PlantSource, publish, readGivenPlant, startDemo } from './plant-source.ts';
import { untilReady } from './readiness.ts';
import { checkRole } from './role.ts';
import { ServiceSpecs } from './service-specs.ts';
import { printSummary } from './summary.ts';
import { Supervisor } from './supervisor.ts';
import { prepareTls } from './tls.ts';

/** Runs the whole gateway until `signal` aborts. Whatever can be refused is refused before a process is started. */
export async function up(file: string | undefined, options: UpOptions, signal: AbortSignal): Promise<void> {
  const given = file === undefined ? undefined : await readGivenPlant(file);
  const journal = new Journal(options.logLevel, (text) => process.stderr.write(text));
  const folder = new DataFolder(options.data, (problem) => {
    journal.write('up', { level: 'error', text: `${problem}, and the gateway goes on by itself` });
    return sleep(500, undefined, { signal });
  });
  try {
    await Promise.race([untilAborted(signal), folder.open()]);
    if (signal.aborted) return;
    await checkRole(folder, options.centre ? 'central' : 'plant');
    await checkPorts(options);
    const centre = options.centre && (await settleCentre(options.centre, options.bind, folder, journal));
    const gateway = new Gateway(folder, journal, { ...options, centre }, signal);
    try {
      await Promise.race([untilAborted(signal), gateway.start(given)]);
      await untilAborted(signal);
    } finally {
      await gateway.stop();
    }
  } finally {
    folder.close();
  }
}

async function checkPorts({ bind, opcuaPort, httpPort }: UpOptions): Promise<void> {
  await checkPort(bind, 0).catch((cause) => {
    throw new Error(`${messageOf(cause)}: check --bind`, { cause });
  });
  for (const [flag, port] of Object.entries({ '--opcua-port': opcuaPort, '--http-port': httpPort })) {
    await checkPort(bind, port).catch((cause) => {
      throw new Error(`${messageOf(cause)}: choose another with ${flag} (0 picks a free one)`, { cause });
    });
  }
}

class Gateway {
  readonly #folder: DataFolder;
  readonly #options: UpOptions;
  readonly #stopping = new AbortController();
  readonly #signal: AbortSignal;
  readonly #journal: Journal;
  readonly #supervisor: Supervisor;
  readonly #nats: LocalNats;
  #live: LivePlant | undefined;
  #demo: CentreDemo | undefined;

  constructor(folder: DataFolder, journal: Journal, options: UpOptions, signal: AbortSignal) {
    this.#folder = folder;
    this.#options = options;
    this.#signal = AbortSignal.any([signal, this.#stopping.signal]);
    this.#journal = journal;
    this.#nats = new LocalNats(folder, journal);
    this.#supervisor = new Supervisor(this.#journal);
  }

  /** A child that cannot start fails the start. Once the gateway is ready, such a child is only tried again. */
  start(given: PlantSource | undefined): Promise<void> {
    return Promise.race([this.#supervisor.failure, this.#start(given)]);
  }

  async #start(given: PlantSource | undefined): Promise<void> {
    const [folder, supervisor, journal, signal] = [this.#folder, this.#supervisor, this.#journal, this.#signal];
    const tls = await folder.withRoom(() => prepareTls(this.#options, folder));
    const apiKey = folder.state.apiKey ?? `tb_${randomBytes(32).toString('base64url')}`;
    const { centre, mqttPort = 0 } = this.#options;
    await folder.save({ apiKey });
    const nats = this.#nats;
    const natsUrl = await nats.start(supervisor);
    const mended = nats.isDamaged ? await nats.open() : undefined;

    // The facade takes longest to load, so it starts before the plant is known.
    const specs = new ServiceSpecs(this.#options, natsUrl, nats.credentials, tls?.settings);
    const controlPlane = supervisor.start(specs.controlPlane(apiKey));
    supervisor.start(specs.facade());

    const bus = mended ?? (await nats.open());
    await nats.mendControl(bus);
    const store = createGenerationStore(bus);
    const { live: storedNumber } = (await store.target()) ?? {};
    const stored = storedNumber === undefined ? undefined : await store.manifest(storedNumber);
    if (!given && !stored && (await hasLostPlant(folder, bus))) throw await lostPlant(folder);
    let source = given;
    if (centre) source = stored ? undefined : noDefinitions;
    else if (!given && (!stored || isDemo(stored))) source = await startDemo(folder, supervisor, specs, mqttPort);
    const last = stored && (await readLastGiven(bus));
    const changed = source && hashPlantText(source.text) !== last?.hash ? source : undefined;

    const children = new PlantChildren(supervisor, specs, folder);
    // A centre's generations hold definitions for its sites, and it runs none of them.
    const live = new LivePlant(store, journal, changed && storedNumber, async (manifest: Manifest) =>
      centre ? undefined : children.match(manifest.plant),
    );
    this.#live = live;
    freeHeldDevices(bus, supervisor, journal);

    const url = `${tls ? 'https' : 'http'}://${(await controlPlane.started).http}`;
    const context = { url, apiKey, tls: tls?.client };
    const tellContext = (): Promise<void> => {
      const told = { ...context, mqtt: supervisor.get('broker')?.endpoints?.mqtt };
      return folder.withRoom(() => folder.write('context.json', `${JSON.stringify(told, null, 2)}\n`));
    };
    await tellContext();
    let atLeast = 0;
    if (changed) {
      const generation = await publish(context, changed, storedNumber);
      if (generation !== undefined) await storeLastGiven(bus, { hash: hashPlantText(changed.text), generation });
      atLeast = generation ?? (storedNumber ?? 0) + 1;
      live.release();
    }

    const current = (): Manifest | undefined => ((live.current?.number ?? 0) >= atLeast ? live.current : undefined);
    const ready = (): Promise<Manifest> => untilReady({ bus, supervisor, journal, signal, live: current });
    let manifest = await ready();
    let advice = centre ? loopbackWarning(centre) : [];
    if (centre?.demo) {
      const { CentreDemo } = await import('./centre-demo/demo.ts');
      signal.throwIfAborted();
      this.#demo = new CentreDemo(folder, this.#options, journal, signal);
      advice = await this.#demo.start(createManagementClient(context));
      manifest = await ready();
    }
    // The broker of an edited demo starts with the plant's other children.
    await tellContext();
    await removeIdleSpools(folder.path(spoolFolder), (name) => supervisor.get(name) !== undefined).catch(() => {});
    const steps = await firstSteps(bus, manifest.plant.opcua, folder.path('.'));
    // The key may have been disabled, which must not stop the plant.
    const consoleLink = await createLoginLink(createManagementClient(context)).then(
      (link) => `${link.url} (logs in once; "tagbridge console" prints another)`,
      () => url,
    );
    steps.push(...advice);
    printSummary(manifest, supervisor.children, folder.path('.'), { ...context, consoleLink, centre }, steps);
    journal.quiet = false;
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    this.#journal.quiet = true;
    this.#live?.close();
    await Promise.all([this.#demo?.stop(), this.#supervisor.close(this.#nats.close())]);
  }
}
