// From a document to a Plant: groups and devices, and the rules that span several of them.
import type { ProtocolDefinition, ProtocolRegistry } from '../../core/driver-api/definition.ts';
import type { PlantDevice, TagConfig } from '../../core/model/device.ts';
import { closest, suggest } from '../../core/text/suggest.ts';
import type { GroupConfig, Plant } from '../model/plant.ts';
import { asMap, isMap, type Keys } from '../schema/document.ts';
import { toRetention } from '../schema/history.ts';
import { nameProblem } from '../schema/names.ts';
import { deviceSchema, extensionKey, groupSchema, plantSchema } from '../schema/plant.ts';
import { type AutomationSource, resolveAutomation } from './automation/resolve.ts';
import { checkInputs } from './check-inputs.ts';
import { checkKeys, splitKeys } from './check-keys.ts';
import type { Entries } from './entry.ts';
import { asLibrary } from './library.ts';
import { heapCost, MemoryBudget } from './memory.ts';
import type { Path, Problems, Report } from './problems.ts';
import { readingsFor } from './readings.ts';
import { resolveAlarms } from './resolve-alarms.ts';
import { resolveBackup } from './resolve-backup.ts';
import { resolveSinks } from './resolve-sinks.ts';
import { resolveProbe, resolveTags, type TagContext } from './resolve-tags.ts';
import { SharedNames } from './shared-names.ts';
import { Templates } from './templates.ts';
import { checkUnusedTemplate } from './unused-templates.ts';

interface Group {
  readonly name: string;
  readonly namespace: string;
  readonly definition: ProtocolDefinition;
}

export interface ResolveOptions {
  /** Leaves out alarms, scripts and sinks, for a device that is taken out of the plant whose tags they may name. */
  readonly tagsOnly?: boolean;
  /** Reads the document as a centre's shared definitions, which have no devices. */
  readonly library?: boolean | undefined;
  /** Called once the devices are known to be sound. Gives top-level keys that replace the document's. */
  readonly fit?: (site: Pick<AutomationSource, 'devices' | 'alarms' | 'protocols'>) => Keys;
}

/** The result is whole only if no problem was added. */
export function resolveDocument(
  given: unknown,
  protocols: ProtocolRegistry,
  problems: Problems,
  { tagsOnly, library, fit }: ResolveOptions = {},
): Plant {
  const document = library ? asLibrary(given, problems) : given;
  if (!isMap(document))
    problems.stop([], 'this is not a plant: start it with "version: 1", "plant: NAME" and "groups:"');
  const top = Object.fromEntries(Object.entries(document).filter(([key]) => !extensionKey.test(key)));
  const { keys } = checkKeys(plantSchema, top, problems.at());
  const memory = new MemoryBudget(problems);
  const definitions = asMap(keys.templates);
  const resolver = new Resolver(
    protocols,
    new Templates(definitions, readingsFor(protocols), memory, problems),
    memory,
    problems,
  );
  resolver.addGroups(asMap(keys.groups));
  // A tag with problems is left out, and would be reported again as each one's unknown input.
  if (problems.findings.length === 0) checkInputs(resolver.devices, protocols, problems);
  const alarms = tagsOnly ? undefined : resolveAlarms(resolver.devices, resolver.alarms, protocols, problems);
  const site = { devices: resolver.devices, alarms, protocols };
  const fitted = problems.findings.length === 0 ? fit?.(site) : undefined;
  const source = { ...site, keys: { ...keys, ...fitted }, entries: resolver.scripts, library };
  const automation = tagsOnly ? undefined : resolveAutomation(source, problems);
  const sinks = tagsOnly ? undefined : resolveSinks(source, problems);
  const templates = resolver.templates.summarize();
  for (const { name, devices } of templates) {
    if (devices.length === 0) checkUnusedTemplate(name, definitions[name], protocols, problems);
  }
  const running = { ...(automation && { automation }), ...(sinks && { sinks }) };
  return {
    name: keys.plant ?? '',
    opcua: { profiles: [...new Set(keys.opcua?.profiles)], anonymous: keys.opcua?.anonymous ?? 'none' },
    groups: resolver.groups,
    devices: resolver.devices,
    ...(alarms && { alarms }),
    ...(library ? { library: running } : running),
    ...((keys.history || resolver.devices.some(isRecorded)) && { history: toRetention(keys.history) }),
    ...(templates.length > 0 && { templates }),
  };
}

function isRecorded({ history, tags }: PlantDevice): boolean {
  return history === true || tags.some((tag) => tag.history);
}

class Resolver {
  readonly groups: GroupConfig[] = [];
  readonly devices: PlantDevice[] = [];
  /** By device. They are checked once every tag is known. */
  readonly alarms = new Map<string, Entries>();
  readonly scripts = new Map<string, Entries>();
  readonly templates: Templates;
  readonly #protocols: ProtocolRegistry;
  readonly #problems: Problems;
  readonly #memory: MemoryBudget;
  readonly #shared = new SharedNames();
  readonly #tagLists = new WeakMap<Entries, Map<string, readonly TagConfig[]>>();

  constructor(protocols: ProtocolRegistry, templates: Templates, memory: MemoryBudget, problems: Problems) {
    this.#memory = memory;
    this.#protocols = protocols;
    this.templates = templates;
    this.#problems = problems;
  }

  addGroups(groups: Keys): void {
    this.templates.checkSize(groups);
    for (const [name, value] of Object.entries(groups)) {
      const report = this.#enter(['groups', name], name);
      const { keys: group } = checkKeys(groupSchema, value, report);
      const { protocol, replicas = 1, namespace = name, kubernetes, devices } = group;
      // The devices of a misspelt protocol are checked as those of the one that was meant.
      const definition = this.#protocols.get(closest(protocol ?? '', this.#protocols.keys()) ?? '')?.definition;
      if (definition && definition.name === protocol) {
        this.groups.push({ name, protocol, replicas, ...(kubernetes && { kubernetes }) });
      } else if (protocol !== undefined) {
        report(['protocol'], `unknown protocol "${protocol}": ${suggest(protocol, this.#protocols.keys())}`);
      }
      for (const [device, keys] of Object.entries(asMap(devices))) {
        const path = ['groups', name, 'devices', device];
        const reportDevice = this.#enter(path, device);
        this.#shared.addName(device, name, reportDevice);
        if (!isMap(keys)) reportDevice([], 'a device must be a map of keys, such as { host: plc1, tags: … }');
        else if (definition) this.#addDevice(device, keys, { name, namespace, definition }, path, reportDevice);
      }
    }
  }

  #addDevice(name: string, value: Keys, group: Group, path: Path, report: Report): void {
    const { definition } = group;
    const [common, own] = splitKeys(value, definition.deviceKeys);
    const { keys } = checkKeys(deviceSchema, common, report, definition.deviceKeys);
    const { keys: settings, ok: settingsOk } = checkKeys(definition.deviceKeys, own ?? {}, report);
    const history = keys.history === 'upstream' ? undefined : keys.history;
    if (keys.history === 'upstream' && !definition.passesHistory) {
      report(['history'], `${definition.title} devices have no history of their own: use true to record the tags`);
    }
    const context: TagContext = { device: name, definition, settings, settingsOk, history };
    const contents = this.templates.flattenDevice(name, keys, path);
    const tags = this.#resolveTags(contents.tags, context, path);
    this.alarms.set(name, contents.alarms);
    this.scripts.set(name, contents.scripts);
    const probe = keys.probe === undefined ? undefined : resolveProbe(String(keys.probe), context, report);
    const externalIds = this.#shared.addExternalIds(name, asMap(keys.externalIds), report);
    if (!settingsOk) return;
    const single = definition.hasOneMaster?.(settings)
      ? 'a serial line carries one request at a time'
      : definition.oneConnection;
    if ((keys.concurrency ?? 1) > 1 && single !== undefined) {
      report(['concurrency'], `${single}: remove concurrency`);
    }
    const endpoint = definition.endpoint(settings);
    const backup = keys.backup && resolveBackup(keys.backup, own ?? {}, { definition, endpoint }, report);
    const device: PlantDevice = {
      name,
      group: group.name,
      protocol: definition.name,
      namespace: keys.namespace ?? group.namespace,
      ...(keys.area !== undefined && { area: keys.area }),
      ...(keys.description !== undefined && { description: keys.description }),
      enabled: keys.enabled ?? true,
      scan: keys.scan ?? 0,
      timeoutMs: keys.timeout ?? 0,
      ...(keys.connectDelay !== undefined && { connectDelayMs: keys.connectDelay }),
      ...(keys.requestDelay !== undefined && { requestDelayMs: keys.requestDelay }),
      ...(keys.concurrency !== undefined && { concurrency: keys.concurrency }),
      ...(probe && { probe }),
      ...(history && { history }),
      ...(keys.history === 'upstream' && { upstreamHistory: true }),
      ...(externalIds && { externalIds }),
      settings,
      endpoint,
      ...(backup && { backup }),
      link: definition.linkKey?.(settings) ?? `device:${name}`,
      tags,
    };
    if (device.enabled) this.#shared.addLink(device, definition, report);
    this.devices.push(device);
  }

  /** Devices with the same template and arguments, which differ only in where they are, get one and the same list. */
  #resolveTags(entries: Entries, context: TagContext, path: Path): readonly TagConfig[] {
    const settings = { ...asMap(context.settings), host: undefined, port: undefined };
    const key = JSON.stringify([context.definition.name, settings, context.history]);
    const lists = this.#tagLists.get(entries) ?? new Map<string, readonly TagConfig[]>();
    if (!lists.has(key)) this.#memory.spend(entries.size * heapCost.tag, path);
    const tags = lists.get(key) ?? resolveTags(entries, context, this.#problems);
    this.#tagLists.set(entries, lists.set(key, tags));
    return tags;
  }

  /** Checks the name of a group or device, and gives the reporter for its keys. */
  #enter(path: Path, name: string): Report {
    const problem = nameProblem(name);
    if (problem !== undefined) this.#problems.add(path, problem);
    return this.#problems.at(...path);
  }
}
