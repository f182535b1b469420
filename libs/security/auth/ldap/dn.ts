// Distinguished names, as RFC 4514 writes them.
import { foldName } from '../rights.ts';

/** Each RDN as a folded type and value, first one first. Undefined for text that is no DN. */
export function parseDn(dn: string): [type: string, value: string][] | undefined {
  const rdns: [string, string][] = [];
  const rdn = /\s*([a-z][a-z\d-]*|\d[\d.]*)\s*=((?:\\.|[^\\,])*)(?:,(?!$)|$)/isy;
  while (rdn.lastIndex < dn.length) {
    const [, type, value] = rdn.exec(dn) ?? [];
    if (type === undefined || value === undefined) return undefined;
    rdns.push([type.toLowerCase(), foldName(unescapeValue(value))]);
  }
  return rdns.length === 0 ? undefined : rdns;
}

function unescapeValue(value: string): string {
  return value.replace(/((?:\\[\da-f]{2})+)|\\(.)/gis, (_, hex: string | undefined, character: string) =>
    hex === undefined ? character : Buffer.from(hex.replaceAll('\\', ''), 'hex').toString(),
  );
}

/** The same text for all spellings of a group's DN, or of its plain name. `cn=Name` alone counts as a DN of one RDN. */
export function groupKey(nameOrDn: string): string {
  return JSON.stringify(parseDn(nameOrDn) ?? foldName(nameOrDn));
}

/** The keys that a group answers to: its full DN, its first RDN, and that RDN's value. */
export function groupKeys(dn: string): string[] {
  const rdns = parseDn(dn);
  const first = rdns?.[0];
  return first === undefined ? [] : [...new Set([rdns, [first], first[1]].map((form) => JSON.stringify(form)))];
}
