import { X509Certificate } from 'node:crypto';
import { cutText } from '../../../libs/core/text/cut.ts';
import type { BucketWatch, Bus } from '../../../libs/platform/bus/types.ts';
import type { PlantClock } from '../../../libs/platform/clock/plant-clock.ts';
import type { ServiceContext } from '../../../libs/platform/runtime/service.ts';
import type { AuditLog } from '../../../libs/security/audit/audit-log.ts';
import { longestName } from '../../../libs/security/audit/bound.ts';
import { sparseAudit } from '../../../libs/security/auth/sparse-audit.ts';
import { describeCertificate, type Flaw } from '../../../libs/security/opcua-certificates/inspect.ts';
import { readCertificates, thumbprintOf } from '../../../libs/security/opcua-certificates/read.ts';
import type { Decision, Use } from '../../../libs/security/opcua-certificates/records.ts';
import { certificatesBucket } from '../../../libs/security/opcua-certificates/stores.ts';
import type { FacadeSettings } from '../settings.ts';
import { judge, type TrustView } from './judge.ts';
import { keepUp } from './keep-up.ts';
import { openSightings, type Sightings } from './sightings.ts';
import { readTrustFolder, type TrustFolder } from './trust-folder.ts';

/** What a client sent as its certificate. */
export interface Presented {
  readonly chain: ReturnType<typeof readCertificates>;
  readonly use: Use;
}

const maxChainBytes = 32_768;
export const unreadable: Flaw = { status: 'BadCertificateInvalid', reason: 'it is missing, or cannot be read' };

export function present(bytes: Buffer | null | undefined, use: Use): Presented | undefined {
  if (!bytes || bytes.length > maxChainBytes) return undefined;
  try {
    const chain = readCertificates(bytes);
    describeCertificate(chain[0]);
    return { chain, use };
  } catch {
    return undefined;
  }
}

/** Decides from the store and the folder as last seen, so it needs no control plane, and outlasts a loss of NATS. */
export class TrustList implements TrustView {
  onChange: () => void = () => {};
  readonly #context: ServiceContext<FacadeSettings>;
  readonly #decisions: BucketWatch<Decision>;
  readonly #parsed = new WeakMap<Decision, X509Certificate>();
  readonly #clock: PlantClock;
  readonly #sightings: Sightings;
  readonly #audit: ReturnType<typeof sparseAudit>;
  #folder: TrustFolder = { trusted: new Map(), problems: [] };

  constructor(context: ServiceContext<FacadeSettings>, bus: Bus, audit: AuditLog, clock: PlantClock) {
    this.#clock = clock;
    this.#context = context;
    this.#decisions = bus.bucket<Decision>(certificatesBucket).watch(() => this.onChange());
    this.#sightings = openSightings(bus);
    this.#audit = sparseAudit(audit);
    context.onStop('trust list', () => {
      this.#decisions.close();
      this.#sightings.close();
    });
  }

  async load(): Promise<void> {
    const { log, settings } = this.#context;
    const { opcuaTrustDir: path, opcuaAutoAccept } = settings;
    if (opcuaAutoAccept) log.warn('ANY OPC UA CLIENT CERTIFICATE IS ACCEPTED: --opcua-auto-accept is on');
    if (path !== undefined) {
      await keepUp(this.#context, 'the trusted certificates', async () => {
        const folder = await readTrustFolder(path);
        for (const problem of folder.problems) if (!this.#folder.problems.includes(problem)) log.warn(problem);
        this.#folder = folder;
      });
    }
    await this.#decisions.loaded;
  }

  trusted: TrustView['trusted'] = (kind) => {
    const decided = [...this.#decisions.entries.values()].filter(({ value }) => value.trustedAs.includes(kind));
    return [...decided.map(({ value }) => this.#certificateOf(value)), ...(this.#folder.trusted.get(kind) ?? [])];
  };

  revoked(): X509Certificate[] {
    const decided = [...this.#decisions.entries.values()].filter(({ value }) => value.trustedAs.length === 0);
    return decided.map(({ value }) => this.#certificateOf(value));
  }

  /** Undefined if it may be let in now. */
  judge(presented: Presented | undefined): Flaw | undefined {
    if (presented === undefined) return unreadable;
    const { chain, use } = presented;
    let flaw: Flaw | undefined;
    try {
      flaw = judge(chain, use, this, this.#clock.now());
    } catch {
      return unreadable;
    }
    const waived = use === 'application' && this.#context.settings.opcuaAutoAccept;
    return waived && flaw?.status === 'BadCertificateUntrusted' ? undefined : flaw;
  }

  /** Audits what became of a certificate, and lists it for the administrator. */
  report(presented: Presented | undefined, flaw: Flaw | undefined, address: string | undefined): void {
    const leaf = presented?.chain[0];
    const thumbprint = leaf ? thumbprintOf(leaf) : 'unreadable';
    const name = (leaf && cutText(describeCertificate(leaf).name, longestName)) || 'unknown';
    const decided = presented && this.#decisions.entries.get(thumbprint)?.value.trustedAs.includes(presented.use);
    if (flaw === undefined && decided) return;
    this.#audit({
      user: name,
      via: 'opcua',
      action: flaw ? 'RejectCertificate' : 'AcceptCertificate',
      entity: `certificate:${thumbprint}`,
      outcome: flaw?.status ?? 'OK',
      detail: { use: presented?.use, address, reason: flaw?.reason },
    });
    if (presented === undefined) return;

    const { log } = this.#context;
    const { use, chain } = presented;
    const refusal = flaw && `${flaw.status}: ${flaw.reason}`;
    const mend = `. If you know it, run: tagbridge certificates trust ${thumbprint}${use === 'user' ? ' --user' : ''}`;
    const said = `refused the ${use} certificate of ${JSON.stringify(name)} from ${address} (${refusal})`;
    this.#sightings
      .note({ certificate: chain[0].raw.toString('base64'), use, refusal, address, at: Date.now() })
      .then((news) => news && flaw && log.warn(said + (flaw.status === 'BadCertificateUntrusted' ? mend : '')))
      .catch((err: unknown) => log.debug({ err }, 'could not list a certificate'));
  }

  #certificateOf(decision: Decision): X509Certificate {
    const certificate = this.#parsed.get(decision) ?? new X509Certificate(Buffer.from(decision.certificate, 'base64'));
    this.#parsed.set(decision, certificate);
    return certificate;
  }
}
