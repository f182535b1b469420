import { randomBytes } from 'node:crypto';
import type { Site } from '../../../../libs/data/link/site.ts';
import { ManagementError } from '../../../../libs/data/management/error.ts';
import type { Bucket, BucketWatch, Bus } from '../../../../libs/platform/bus/types.ts';
import { updateRecord } from '../../../../libs/platform/bus/update.ts';
import { secretBytes } from '../../joining/token.ts';
import { joiningBucket } from '../../stores.ts';
import type { Sites } from '../sites.ts';
import { Authority, type AuthorityRecord, createAuthority } from './authority.ts';
import { type Credentials, credentialsOf, type Member, withToken } from './credentials.ts';

const authorityKey = 'authority';
const sitePrefix = 'site/';

/** The centre's CA and its sites' credentials, as all its control planes share them. */
export class Register {
  /** Called with the site whose credentials may have changed, or with none for the CA. */
  onChange: (site?: string) => void = () => {};
  #authority: Authority;
  readonly #sites: Sites;
  readonly #bucket: Bucket<Credentials>;
  readonly #watch: BucketWatch<Credentials | AuthorityRecord>;

  static async open(bus: Bus, sites: Sites): Promise<Register> {
    const bucket = bus.bucket<AuthorityRecord>(joiningBucket);
    let stored = await bucket.get(authorityKey);
    while (stored === undefined) {
      await bucket.swap(authorityKey, await createAuthority(), 0);
      stored = await bucket.get(authorityKey);
    }
    const register = new Register(bus, sites, new Authority(stored.value));
    await register.#watch.loaded;
    return register;
  }

  constructor(bus: Bus, sites: Sites, authority: Authority) {
    this.#authority = authority;
    this.#sites = sites;
    this.#bucket = bus.bucket(joiningBucket);
    this.#watch = bus.bucket<Credentials | AuthorityRecord>(joiningBucket).watch((key, entry) => {
      if (key.startsWith(sitePrefix)) this.onChange(key.slice(sitePrefix.length));
      if (key !== authorityKey || entry === undefined) return;
      // A restore brings the CA that the sites know.
      this.#authority = new Authority(entry.value as AuthorityRecord);
      this.onChange();
    });
    sites.onChange((name) => this.onChange(name));
  }

  get authority(): Authority {
    return this.#authority;
  }

  /** From memory. */
  find(site: string): Credentials | undefined {
    const stored = this.#watch.entries.get(sitePrefix + site)?.value as Credentials | undefined;
    return credentialsOf(this.#sites.find(site), stored);
  }

  members(): Member[] {
    return this.#sites.list().flatMap(({ name }) => this.find(name)?.member ?? []);
  }

  /** As `updateRecord` does, from what NATS holds now. */
  async update<Next extends Credentials | undefined>(
    name: string,
    change: (held: Credentials | undefined) => Next,
  ): Promise<Next> {
    const site = await this.#sites.get(name).catch((error: unknown) => {
      if (error instanceof ManagementError && error.code === 'NOT_FOUND') return undefined;
      throw error;
    });
    return updateRecord(this.#bucket, sitePrefix + name, (stored) => change(credentialsOf(site, stored)));
  }

  /** Resolves to the secret. */
  async addToken(site: Site, expiresAt: number): Promise<string> {
    const secret = randomBytes(secretBytes).toString('hex');
    await updateRecord(this.#bucket, sitePrefix + site.name, (stored) => withToken(site, stored, secret, expiresAt));
    return secret;
  }

  async delete(site: string): Promise<void> {
    await this.#bucket.delete(sitePrefix + site);
  }

  close(): void {
    this.#watch.close();
  }
}
