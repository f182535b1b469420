export const scopeRuleKinds = ['group', 'certificate', 'key', 'user'] as const;

/** A role mapping, an API key or a local user. */
export interface ScopeSubject {
  readonly kind: (typeof scopeRuleKinds)[number];
  readonly name: string;
}

/** A row of `ListScopeRules`. `site` is null for a subject whose last rule has gone, and who has rights at no site. */
export interface ScopeRule extends ScopeSubject {
  readonly site: string | null;
}

/**
 * The answer of `AddScopeRule { kind, name, site }`, and of `DeleteScopeRule` with the same keys or with
 * `everywhere: true` in place of `site`.
 */
export interface SubjectSites extends ScopeSubject {
  /** Null if its roles hold everywhere. */
  readonly sites: readonly string[] | null;
}
