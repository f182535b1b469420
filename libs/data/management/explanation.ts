import type { Grant, Principal, Rights } from '../../security/auth/principal.ts';

export interface Verdict {
  readonly action: string;
  readonly allowed: boolean;
  /** Why not. */
  readonly reason?: string | undefined;
}

/** The answer of `WhoAmI` and `ExplainUser`. */
export interface Explanation extends Pick<Principal, 'name' | 'kind' | 'signed' | 'roles' | 'scope'> {
  readonly grants: readonly Grant[];
  /** At a centre, if a grant is scoped: all the rights at each site that is named. `roles` are those that hold everywhere. */
  readonly sites?: readonly (Rights & { readonly site: string })[] | undefined;
  /** For a caller who came through the centre: what the site lets the centre do. */
  readonly centreRight?: 'watch' | 'deploy' | 'write' | undefined;
  /** The DNs of a directory user's groups, mapped or not. */
  readonly groups?: readonly string[] | undefined;
  readonly may: readonly Verdict[];
}
