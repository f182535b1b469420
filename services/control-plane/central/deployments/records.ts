// What a centre stores of its deployments and baselines. Documents are blobs, named here by their content ids.
import type { WirePrincipal } from '../../../../libs/data/link/caller.ts';
import type {
  DeploymentKind,
  DeploymentState,
  SiteDeploymentState,
} from '../../../../libs/data/management/deployments.ts';
import type { Replaceable, Running } from '../../site/deploy-methods.ts';

/** One site's part in a deployment. */
export interface SiteStep {
  readonly site: string;
  readonly siteId: string;
  readonly state: SiteDeploymentState;
  /** The author, with the rights that held at this site. */
  readonly principal: WirePrincipal;
  /** Absent for a site that has never told what it runs: it gets the shared definitions over its baseline. */
  readonly document?: string | undefined;
  /** The blob that lists which of its definitions are the centre's. */
  readonly placed?: string | undefined;
  /** The documents that it may replace, with null for no plant. Absent for such a site too. */
  readonly replaces?: readonly (string | null)[] | undefined;
  /** The deployments that it builds on, by their ids, each with what it may replace if the site took that one. */
  readonly follows?: Replaceable['follows'];
  /** The centre's generation that the document holds in full. */
  readonly shared?: number | undefined;
  /** Whether the site itself checked the change before any site was changed. */
  readonly checked: boolean;
  /** How often its turn has come. After the first, the site may have the change though it never said so. */
  readonly tries: number;
  /** A later deployment took its place, and all that is left is to learn whether the site had taken it by then. */
  readonly superseded?: boolean | undefined;
  readonly wave?: number | undefined;
  /** What the site ran once it had taken the step. */
  readonly result?: Pick<Running, 'generation' | 'content'> | undefined;
  /** Whether that has become its baseline. */
  readonly kept?: boolean | undefined;
  /** The generation that put it back. */
  readonly undoneAs?: number | undefined;
  readonly error?: string | undefined;
  readonly warnings?: readonly string[] | undefined;
}

export interface Deployment {
  readonly number: number;
  /** A centre that is restored from a backup hands out numbers again, so the sites know it by this. */
  readonly id: string;
  readonly kind: DeploymentKind;
  readonly author: string;
  readonly note: string;
  readonly force: boolean;
  /** The centre's generation that it deploys. */
  readonly shared?: number | undefined;
  /** The definitions that it deploys, if not all. */
  readonly only?: readonly string[] | undefined;
  readonly state: DeploymentState;
  /** The latest wave that has begun. */
  readonly wave: number;
  readonly sites: readonly SiteStep[];
  /** Why it is rolled back. */
  readonly error?: string | undefined;
  /** Unix milliseconds. */
  readonly startedAt: number;
  readonly endedAt?: number | undefined;
  /** True once the last state's commands are done. Only then can the next deployment begin. */
  readonly finished: boolean;
}

/** What a site should run. */
export interface Baseline {
  /** Null, as the two below, for no plant. */
  readonly document: string | null;
  /** The site's own id for it. That is another where its document says the same in other words. */
  readonly content: string | null;
  readonly generation: number | null;
  readonly placed?: string | undefined;
  /** The last deployment that the site took, and the centre's generation that it last took in full. */
  readonly deployment?: number | undefined;
  readonly shared?: number | undefined;
}

export interface SiteRecord {
  readonly siteId: string;
  readonly membership: string;
  readonly deployable: boolean;
  readonly baseline: Baseline;
  /** What it runs in place of the baseline. Null for no plant. */
  readonly drift?: (Running & { readonly document: string }) | null | undefined;
}
