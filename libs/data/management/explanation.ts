import type { Grant, Principal } from '../../security/auth/principal.ts';

export interface Verdict {
  readonly action: string;
  readonly allowed: boolean;
  /** Why not. */
  readonly reason?: string | undefined;
}

/** The answer of `WhoAmI` and `ExplainUser`. */
export interface Explanation extends Pick<Principal, 'name' | 'kind' | 'signed' | 'roles' | 'scope'> {
  readonly grants: readonly Grant[];
  /** The DNs of a directory user's groups, mapped or not. */
  readonly groups?: readonly string[] | undefined;
  readonly may: readonly Verdict[];
}
