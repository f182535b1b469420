// What a centre's commands for deployments and drift take and answer.
import type { DiffResult } from './results.ts';

export const deploymentStates = ['Deploying', 'Completed', 'RollingBack', 'RolledBack'] as const;
export type DeploymentState = (typeof deploymentStates)[number];

/** Each state of a site in a deployment, and what it means. */
export const siteStateMeanings = {
  Waiting: 'Its wave has not begun.',
  Deploying: 'It is rolling the change out.',
  Deployed: 'It runs the change.',
  Unchanged: 'It ran this already, and made no generation.',
  Pending: 'It is offline, and gets the change when it returns.',
  Failed: 'It refused the change, rolled it back, or could not be put back.',
  Reverting: 'It is being put back.',
  RevertPending: 'It is offline, and is put back when it returns.',
  Reverted: 'It runs what it ran before.',
  Skipped: 'The deployment ended before its turn.',
  Superseded: 'A later deployment took the place of this one.',
  Removed: 'The site was removed from the centre.',
} as const;
export type SiteDeploymentState = keyof typeof siteStateMeanings;

export type DeploymentKind = 'DeployArtifacts' | 'DeployInstance' | 'DeploySites' | 'OverwriteDrift';

export interface DeployOptions {
  readonly note?: string | undefined;
  readonly dryRun?: boolean | undefined;
  /** Replaces the drift that the centre knows of. By site, only if the site is at that generation. */
  readonly overwrite?: boolean | Readonly<Record<string, number>> | undefined;
  /** Keeps a site's generation even if a changed device does not come back. */
  readonly force?: boolean | undefined;
  /** Answers when it has ended at every site that is online. */
  readonly wait?: boolean | undefined;
}

export interface SharedChoice {
  /** The centre's generation that a dry run showed. Refused with STALE if another is live. */
  readonly generation?: number | undefined;
}

export interface DeployArtifactsPayload extends DeployOptions, SharedChoice {
  readonly sites?: readonly string[] | undefined;
  /** Kinds, such as `sinks`, and single definitions, such as `templates/pump`. Default: all. */
  readonly only?: readonly string[] | undefined;
}

export interface DeployInstancePayload extends DeployOptions, SharedChoice {
  readonly site: string;
  readonly device: string;
  /** With `group`, adds the device or replaces it. */
  readonly definition?: Readonly<Record<string, unknown>> | undefined;
  readonly group?: string | undefined;
}

export interface FileText {
  readonly file?: string | undefined;
  readonly text: string;
}

export interface DeploySitesPayload extends DeployOptions {
  /** Without it, each site gets its own file alone. */
  readonly shared?: FileText | undefined;
  readonly sites: Readonly<Record<string, FileText>>;
}

export interface PlannedSite {
  readonly site: string;
  /** If not, it was checked against what the centre knows of it. */
  readonly connected: boolean;
  readonly changed: boolean;
  /** The difference for people, cut short when it is long. */
  readonly summary: string;
  /** Such as a shared sink that names a device which this site lacks. */
  readonly warnings: readonly string[];
}

/** A deployment that any site refuses is an error, which names each such site, and changes nothing. */
export interface DeployResult {
  /** Null for a dry run. */
  readonly deployment: number | null;
  /** Whether any site, or the shared definitions, would change. */
  readonly changed: boolean;
  /** The centre's generation that is deployed; in a dry run, the live one. */
  readonly shared: { readonly generation: number | null; readonly changed: boolean; readonly summary: string };
  readonly sites: readonly PlannedSite[];
  /** As it was at the answer. Null for a dry run. */
  readonly status: DeploymentStatus | null;
}

export interface DeploymentRow {
  readonly deployment: number;
  readonly kind: DeploymentKind;
  readonly state: DeploymentState;
  /** True once it has ended at every site that was online. Pending sites follow later. */
  readonly finished: boolean;
  readonly author: string;
  readonly note: string;
  /** The centre's generation that it deploys. */
  readonly shared: number | null;
  readonly startedAt: string;
  readonly endedAt: string | null;
  readonly error: string | null;
  /** How many sites are in each state. */
  readonly counts: Readonly<Partial<Record<SiteDeploymentState, number>>>;
}

export interface SiteDeploymentRow {
  readonly site: string;
  readonly state: SiteDeploymentState;
  /** From 1. Null until its turn. */
  readonly wave: number | null;
  /** The site's own generation that came of it. */
  readonly generation: number | null;
  readonly error: string | null;
  readonly warnings: readonly string[];
}

/** `GetDeploymentStatus` and `AbortDeployment`. `ListDeployments` gives DeploymentRows, oldest first. */
export interface DeploymentStatus extends DeploymentRow {
  readonly sites: readonly SiteDeploymentRow[];
}

/** `ListSiteVersions`. */
export interface SiteVersionRow {
  readonly site: string;
  readonly connected: boolean;
  readonly drift: boolean;
  /** The last deployment that it took. Null while it has what it joined with. */
  readonly deployment: number | null;
  /** The centre's generation that it last took in full. */
  readonly shared: number | null;
  /** A later deployment that it is yet to take, or that failed there. */
  readonly awaits: {
    readonly deployment: number;
    readonly shared: number | null;
    readonly state: SiteDeploymentState;
    readonly error: string | null;
  } | null;
}

/** `GetSiteDrift` and `AdoptDrift`. `diff` and `text` lead from the baseline to what the site runs. */
export interface SiteDrift extends Pick<DiffResult, 'diff' | 'text'> {
  readonly site: string;
  /** If not, this is what the centre last learnt. */
  readonly connected: boolean;
  readonly drift: boolean;
  /** The site's generation that is its baseline. Null if that is no plant. */
  readonly baseline: number | null;
  /** With drift, the generation that it runs. Pass it to AdoptDrift or OverwriteDrift. */
  readonly generation: number | null;
  readonly author: string | null;
  readonly note: string | null;
  readonly publishedAt: string | null;
}
