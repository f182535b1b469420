import {
  type BrowseDescription,
  type BrowsePath,
  type BrowsePathResult,
  BrowseResult,
  type CallMethodRequest,
  type CallMethodResultOptions,
  DataValue,
  type ISessionContext,
  type NodeId,
  type NodeIdLike,
  type ReadValueId,
  type ReadValueIdOptions,
  type ReferenceDescription,
  resolveNodeId,
  type StatusCode,
  StatusCodes,
  type TimestampsToReturn,
  type WriteValue,
} from 'node-opcua';
import { Status } from '../../../libs/core/values/status.ts';
import { writeEntry } from '../../../libs/data/tag-access/write-audit.ts';
import type { FoundNode } from '../../../libs/hosts/opcua/internals/pushed-items.ts';
import { fromVariant, toUaStatus } from '../../../libs/hosts/opcua/variant.ts';
import type { AuditEntry, AuditLog } from '../../../libs/security/audit/audit-log.ts';
import type { Principal } from '../../../libs/security/auth/principal.ts';
import { principalAt } from '../../../libs/security/auth/site-rights.ts';
import type { Backend } from '../plant-server.ts';
import { Browser } from '../space/browser.ts';
import { deviceNameOf } from '../space/node-ids.ts';
import { toTagWrite } from '../write-request.ts';
import type { ServedSite } from './served-site.ts';
import type { SiteDirectory } from './site-directory.ts';
import { siteEntry } from './site-writes.ts';

type Session = ISessionContext | null | undefined;

export interface CentreBackendOptions {
  readonly directory: SiteDirectory;
  readonly audit: AuditLog;
  principalOf(session: ISessionContext | null): Principal | undefined;
}

/** Hands each node to its site's backend, once the user is known to have rights there and its tag list is at hand. */
export class CentreBackend implements Backend {
  readonly #options: CentreBackendOptions;
  readonly #directory: SiteDirectory;
  readonly #browser: Browser;
  /** The NodeIds, as objects of a request, of new items whose user must not learn whether they exist. */
  readonly #withheld = new WeakSet<NodeId>();
  #answering: { readonly values: ReadonlyMap<object, DataValue>; isHidden(nodeId: NodeId): boolean } | undefined;

  constructor(options: CentreBackendOptions) {
    const { directory } = options;
    this.#options = options;
    this.#directory = directory;
    this.#browser = new Browser({
      addressSpace: directory.addressSpace,
      find: (nodeId) => directory.at(nodeId)?.space.find(nodeId),
      findParent: (nodeId) => directory.at(nodeId)?.space.findParent(nodeId),
      reach: async (nodeId) => directory.at(nodeId)?.reach(nodeId),
    });
  }

  get namespaces(): ReadonlySet<number> {
    return this.#directory.indexes.given;
  }

  hiddenFrom(session: Session): (nodeId: NodeId) => boolean {
    const principal = this.#options.principalOf(session ?? null);
    const verdicts = new Map<string, boolean>();
    return ({ namespace }) => {
      const site = this.#directory.indexes.siteOf(namespace);
      if (site === undefined) return false;
      if (!verdicts.has(site))
        verdicts.set(site, principal === undefined || principalAt(principal, site) === undefined);
      return verdicts.get(site) === true;
    };
  }

  async fetch(items: readonly ReadValueId[], maxAgeMs: number, answer: () => void, session: Session): Promise<void> {
    const isHidden = this.hiddenFrom(session);
    const values = new Map<object, DataValue>();
    const bySite = Map.groupBy(items, ({ nodeId }) => (isHidden(nodeId) ? undefined : this.#directory.at(nodeId)));
    await Promise.all(
      [...bySite].map(async ([site, own]) => {
        if (site === undefined) return;
        await this.#reachAll(own.map(({ nodeId }) => nodeId));
        for (const [item, value] of await site.backend.gather(own, maxAgeMs)) values.set(item, value);
      }),
    );
    this.#answering = { values, isHidden };
    try {
      answer();
    } finally {
      this.#answering = undefined;
    }
  }

  read(
    session: ISessionContext | null,
    item: ReadValueIdOptions,
    maxAge: number,
    timestamps?: TimestampsToReturn,
  ): DataValue {
    const { nodeId } = item as ReadValueId;
    const isHidden = this.#answering?.isHidden ?? this.hiddenFrom(session);
    if (isHidden(nodeId)) return new DataValue({ statusCode: StatusCodes.BadUserAccessDenied });
    const value = this.#directory.at(nodeId)?.backend.read(session, item, maxAge, timestamps, this.#answering?.values);
    return value ?? new DataValue({ statusCode: StatusCodes.BadNodeIdUnknown });
  }

  /** Each device's writes go on by themselves, so that none waits for another's tag list and is overtaken meanwhile. */
  async write(session: ISessionContext | null, items: WriteValue[]): Promise<StatusCode[]> {
    const isHidden = this.hiddenFrom(session);
    const results = new Array<StatusCode>(items.length);
    const byDevice = Map.groupBy(items.entries(), ([, { nodeId }]) => this.#deviceKey(nodeId));
    await Promise.all(
      [...byDevice.values()].map(async (group) => {
        const own = group.map(([, item]) => item);
        const { nodeId } = own[0] as WriteValue;
        const site = this.#directory.at(nodeId);
        let statuses: StatusCode[];
        if (isHidden(nodeId)) statuses = this.#deny(session, site, own);
        else if (site === undefined) statuses = this.#refuseOwn(session, own);
        else statuses = await site.reach(nodeId).then(() => site.backend.write(session, own));
        for (const [place, [at]] of group.entries()) results[at] = statuses[place] as StatusCode;
      }),
    );
    return results;
  }

  async call(session: ISessionContext | null, request: CallMethodRequest): Promise<CallMethodResultOptions> {
    const { methodId } = request;
    if (this.hiddenFrom(session)(methodId)) return { statusCode: StatusCodes.BadUserAccessDenied };
    const site = this.#directory.at(methodId);
    await site?.reach(methodId);
    return site?.backend.call(session, request) ?? { statusCode: StatusCodes.BadMethodInvalid };
  }

  async browse(session: ISessionContext | null, description: BrowseDescription): Promise<BrowseResult> {
    const { nodeId } = description;
    if (this.hiddenFrom(session)(nodeId)) return new BrowseResult({ statusCode: StatusCodes.BadUserAccessDenied });
    const site = this.#directory.at(nodeId);
    if (site === undefined) return new BrowseResult({ statusCode: StatusCodes.BadNodeIdUnknown });
    await site.reach(nodeId);
    // An empty list would say that the device has no tags.
    if (site.isUnlisted(nodeId)) return new BrowseResult({ statusCode: StatusCodes.BadNoCommunication });
    return site.backend.browse(session, description);
  }

  /** Objects reaches the sites' folders by node-opcua's own references. */
  async references(): Promise<ReferenceDescription[]> {
    return [];
  }

  translate(path: BrowsePath): Promise<BrowsePathResult | null> {
    return this.#browser.translate(path);
  }

  async prepareItems(session: ISessionContext, nodeIds: readonly NodeId[]): Promise<void> {
    const isHidden = this.hiddenFrom(session);
    for (const nodeId of nodeIds) if (isHidden(nodeId)) this.#withheld.add(nodeId);
    await this.#reachAll(nodeIds.filter((nodeId) => !isHidden(nodeId)));
  }

  /** Part 4 has an item that its user may not read be made, and report BadUserAccessDenied. */
  findNode(like: NodeIdLike): FoundNode {
    const nodeId = resolveNodeId(like);
    const backend = this.#directory.at(nodeId)?.backend;
    return (this.#withheld.has(nodeId) ? backend?.standIn(nodeId) : backend?.findNode(nodeId)) ?? null;
  }

  #deviceKey(nodeId: NodeId): string {
    const site = this.#directory.indexes.siteOf(nodeId.namespace);
    return site === undefined ? '' : `${site}/${deviceNameOf(nodeId)}`;
  }

  async #reachAll(nodeIds: readonly NodeId[]): Promise<void> {
    const oneEach = new Map(nodeIds.map((nodeId) => [this.#deviceKey(nodeId), nodeId]));
    await Promise.all([...oneEach.values()].map((nodeId) => this.#directory.at(nodeId)?.reach(nodeId)));
  }

  #deny(session: ISessionContext | null, site: ServedSite | undefined, items: readonly WriteValue[]): StatusCode[] {
    const outcome = { status: Status.BadUserAccessDenied, reason: 'the user has no rights at this site' };
    this.#record(session, (principal) =>
      site ? items.map((item) => siteEntry(site.name, principal, toTagWrite(site.space, item), outcome)) : [],
    );
    return items.map(() => StatusCodes.BadUserAccessDenied);
  }

  /** No client changes the server's own nodes. */
  #refuseOwn(session: ISessionContext | null, items: readonly WriteValue[]): StatusCode[] {
    const refused = items.map(({ nodeId, value }) => {
      const write = { path: nodeId.toString(), value: fromVariant(value.value) ?? null };
      return { write, status: this.#directory.holds(nodeId) ? Status.BadNotWritable : Status.BadNodeIdUnknown };
    });
    this.#record(session, (principal) => refused.map(({ write, status }) => writeEntry(principal, write, { status })));
    return refused.map(({ status }) => toUaStatus(status));
  }

  /** For refusals, which need not wait: the audit log tells of its own failures. */
  #record(session: ISessionContext | null, entriesOf: (principal: Principal) => AuditEntry[]): void {
    const principal = this.#options.principalOf(session);
    if (principal !== undefined) this.#options.audit.record(entriesOf(principal)).catch(() => undefined);
  }
}
