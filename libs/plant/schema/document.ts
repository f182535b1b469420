/** A map of the plant file. Its keys are the user's, so `__proto__` and `constructor` are names like any other. */
export type Keys = Record<string, unknown>;

export function isMap(value: unknown): value is Keys {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function setKey(map: Keys, key: string, value: unknown): void {
  if (key !== '__proto__') map[key] = value;
  else Object.defineProperty(map, key, { value, enumerable: true, writable: true, configurable: true });
}

export function getKey(map: unknown, key: string | number): unknown {
  return typeof map === 'object' && map !== null && Object.hasOwn(map, key) ? (map as Keys)[key] : undefined;
}

/** Anything but a map counts as an empty one; the schema reports it. */
export function asMap(value: unknown): Keys {
  return isMap(value) ? value : {};
}
