const prefix = 'urn:tagbridge:';

/** At a centre it has the site's name too. Neither name holds a `/`. */
export function namespaceUri(namespace: string, site?: string): string {
  return site === undefined ? prefix + namespace : `${prefix}${site}/${namespace}`;
}

/** At a centre: the namespace of the site's own folder. */
export function siteUri(site: string): string {
  return prefix + site;
}

/** At a centre: the site that has this namespace. */
export function siteOfUri(uri: string): string | undefined {
  return isPlantNamespace(uri) ? uri.slice(prefix.length).split('/')[0] : undefined;
}

/** Holds the place of an index, so that the later ones keep theirs. */
export function unusedUri(index: number): string {
  return `urn:tagbridge-unused:${index}`;
}

export function isPlantNamespace(uri: string): boolean {
  return uri.startsWith(prefix);
}
