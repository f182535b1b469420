const prefix = 'urn:tagbridge:';

export function namespaceUri(namespace: string): string {
  return prefix + namespace;
}

export function isPlantNamespace(uri: string): boolean {
  return uri.startsWith(prefix);
}
