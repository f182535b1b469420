import { setTimeout as sleep } from 'node:timers/promises';
import { type AddressSpace, type ISessionContext, type NodeId, QualifiedName } from 'node-opcua';
import { messageOf } from '../../../libs/core/values/status.ts';
import { type SiteOutline, watchOutline } from '../../../libs/data/link/tags.ts';
import type { SiteCalls } from '../../../libs/data/link/types.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import type { Bucket } from '../../../libs/platform/bus/types.ts';
import type { ServiceContext } from '../../../libs/platform/runtime/service.ts';
import type { AuditLog } from '../../../libs/security/audit/audit-log.ts';
import type { Principal } from '../../../libs/security/auth/principal.ts';
import { PlantBackend } from '../plant-backend.ts';
import { ModelChanges } from '../space/model-changes.ts';
import { namespaceUri, siteUri } from '../space/namespace-uri.ts';
import { deviceNameOf, namespaceNodeId } from '../space/node-ids.ts';
import { PlantSpace } from '../space/plant-space.ts';
import { checkOutline } from './check-outline.ts';
import type { NamespaceIndexes } from './namespace-indexes.ts';
import type { SharedLists } from './shared-lists.ts';
import { SiteLine } from './site-line.ts';
import { SiteTags } from './site-tags.ts';

/** A site's last outline, which stands while it is offline. */
export interface OutlineRecord {
  /** So that a later site of the same name does not inherit it. */
  readonly siteId: string;
  readonly id: string;
  readonly outline: SiteOutline;
}

export const outlineKey = (site: string): string => `outline.${site}`;

/** What the sites of a centre share. */
export interface SiteEnvironment {
  readonly context: Pick<ServiceContext, 'log' | 'recordOperation'>;
  readonly addressSpace: AddressSpace;
  readonly calls: SiteCalls;
  readonly audit: AuditLog;
  readonly lists: SharedLists;
  readonly indexes: NamespaceIndexes;
  readonly outlines: Bucket<OutlineRecord>;
  /** The session's user with the rights that hold at the site. Undefined if none does. */
  principalAt(session: ISessionContext | null, site: string): Principal | undefined;
  announce(site: string, raise: () => void): void;
}

const emptyOutline: SiteOutline = { generation: 0, writable: false, devices: [] };
const firstRetryMs = 1000;
const longestRetryMs = 60_000;

/** One site's part of the address space. It outlasts the site's removal, so that items resume if the name returns. */
export class ServedSite {
  readonly name: string;
  readonly space: PlantSpace;
  readonly backend: PlantBackend;
  readonly tags: SiteTags;
  readonly #environment: SiteEnvironment;
  readonly #root: NodeId;
  /** Undefined once the site has been removed. */
  #siteId: string | undefined;
  #outlineId: string | undefined;
  /** Whether the site has confirmed the outline, and would tell of a new one. */
  #isFollowed = false;
  #wasCertain = false;
  #following: AbortController | undefined;
  #work: Promise<unknown> = Promise.resolve();

  constructor(environment: SiteEnvironment, name: string, index: number) {
    const { context, addressSpace, calls, audit, lists } = environment;
    this.#environment = environment;
    this.name = name;
    this.#root = namespaceNodeId(index);
    const isWatched = (device: string): boolean => this.space.watches.has(device);
    this.tags = new SiteTags({ line: new SiteLine(calls, name), lists, audit, log: context.log, isWatched });
    this.space = new PlantSpace(addressSpace, this.tags, {
      site: name,
      root: this.#root,
      isInDoubt: (device) => !this.#isCertain || this.tags.feeds.get(device)?.isCurrent === false,
      announce: (raise) => environment.announce(name, raise),
    });
    this.backend = new PlantBackend({
      space: this.space,
      tags: this.tags.access,
      principalOf: (session) => environment.principalAt(session, name),
      mayRead: (session) => environment.principalAt(session, name) !== undefined,
      recordOperation: (...operation) => context.recordOperation(...operation),
    });
  }

  static async create(environment: SiteEnvironment, name: string): Promise<ServedSite> {
    return new ServedSite(environment, name, await environment.indexes.indexOf(siteUri(name)));
  }

  get siteId(): string | undefined {
    return this.#siteId;
  }

  /** Shows the site as far as it is known, and follows it from then on. */
  async admit(siteId: string, stored: OutlineRecord | undefined): Promise<void> {
    const { addressSpace, context } = this.#environment;
    this.#siteId = siteId;
    const nodeId = this.#root;
    addressSpace.getNamespace(nodeId.namespace).addObject({
      nodeId,
      browseName: new QualifiedName({ namespaceIndex: nodeId.namespace, name: this.name }),
      displayName: this.name,
      typeDefinition: 'FolderType',
      organizedBy: addressSpace.rootFolder.objects,
    });
    this.#announceRoot('NodeAdded', 'has been added');
    if (stored?.siteId === siteId) {
      await this.#apply(stored.id, stored.outline).catch((err) =>
        context.log.warn({ err, site: this.name }, "cannot use a site's stored outline"),
      );
    }
    this.follow();
  }

  async remove(): Promise<void> {
    this.#siteId = undefined;
    this.#following?.abort();
    await this.#apply(undefined, emptyOutline);
    this.#environment.addressSpace.deleteNode(this.#root);
    this.#announceRoot('NodeDeleted', 'has been removed');
  }

  /** Begins anew, as when the site has connected. */
  follow(): void {
    this.#following?.abort();
    this.#isFollowed = false;
    if (this.#siteId === undefined) return;
    this.#following = new AbortController();
    void this.#follow(this.#siteId, this.#following.signal);
  }

  /** Fetches the tag list that the node needs, if it can be had. */
  async reach(nodeId: NodeId): Promise<void> {
    await this.tags.feeds.get(deviceNameOf(nodeId) ?? '')?.load();
  }

  /** Whether the node is a device whose tags are not known at all, or lies below one. */
  isUnlisted(nodeId: NodeId): boolean {
    return this.tags.feeds.get(deviceNameOf(nodeId) ?? '')?.hasList === false;
  }

  /** Call it every second. */
  review(): void {
    this.tags.line.review();
    if (this.#wasCertain !== this.#isCertain) this.rebind();
    for (const device of this.space.watches.deviceNames) void this.tags.feeds.get(device)?.load();
  }

  /** Has every monitored item look again. */
  rebind(): void {
    const { watches } = this.space;
    this.#wasCertain = this.#isCertain;
    for (const device of watches.deviceNames) watches.rebind(device);
  }

  close(): void {
    this.#following?.abort();
    this.tags.samples.close();
    this.space.close();
  }

  /** Whether a device that the outline lacks is known not to exist. */
  get #isCertain(): boolean {
    return this.#siteId === undefined || (this.#isFollowed && this.tags.line.answers);
  }

  async #follow(siteId: string, signal: AbortSignal): Promise<void> {
    const { context, calls } = this.#environment;
    for (let retryMs = firstRetryMs; !signal.aborted && calls.presence(this.name).connected; ) {
      try {
        for await (const { item } of await this.tags.line.open(watchOutline, { known: this.#outlineId }, signal)) {
          if (item.outline !== undefined) await this.#apply(item.id, item.outline);
          if (signal.aborted) return;
          if (item.outline !== undefined) this.#store({ siteId, id: item.id, outline: item.outline });
          this.#isFollowed = true;
          retryMs = firstRetryMs;
          this.review();
        }
      } catch (error) {
        if (!signal.aborted && this.tags.line.answers) {
          context.log.warn({ site: this.name }, `cannot follow a site's devices: ${messageOf(error)}`);
          retryMs = Math.min(2 * retryMs, longestRetryMs);
        }
        // Only another release will do better, and that comes with a new connection.
        if (error instanceof ManagementError && error.code === 'UNSUPPORTED') return;
      }
      if (!signal.aborted) this.#isFollowed = false;
      await sleep(retryMs, undefined, { ref: false });
    }
  }

  #apply(id: string | undefined, outline: SiteOutline): Promise<void> {
    const applied = this.#work.then(async () => {
      checkOutline(outline);
      const { generation: number, devices } = outline;
      const namespaces: { name: string; index: number }[] = [];
      for (const name of new Set(devices.map(({ namespace }) => namespace))) {
        namespaces.push({ name, index: await this.#environment.indexes.indexOf(namespaceUri(name, this.name)) });
      }
      this.#outlineId = undefined;
      await this.space.apply({ number, namespaces, plant: { devices } }, async () => this.tags.apply(outline));
      this.#outlineId = id;
    });
    this.#work = applied.catch(() => undefined);
    return applied;
  }

  #store(record: OutlineRecord): void {
    const { outlines, context } = this.#environment;
    outlines
      .put(outlineKey(this.name), record)
      .catch((err) => context.log.warn({ err, site: this.name }, "could not store a site's outline"));
  }

  #announceRoot(verb: 'NodeAdded' | 'NodeDeleted', news: string): void {
    const changes = new ModelChanges(this.#environment.addressSpace);
    changes.note(this.#root, verb);
    this.#environment.announce(this.name, () => changes.announce(`The site ${this.name} ${news}`));
  }
}
