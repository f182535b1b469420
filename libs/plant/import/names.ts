import type { Findings } from './findings.ts';
import type { Place } from './model.ts';

/** A tag's path from a vendor's names, in which `/` is a character like any other. */
export function joinNames(parts: readonly string[], place: Place, findings: Findings): string {
  if (parts.some((part) => part.includes('/'))) findings.assume('"/" makes folders here, so in names it is "_"', place);
  return parts.map((part) => part.trim().replaceAll('/', '_')).join('/');
}
