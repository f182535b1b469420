// Automation in the plant file's own keys, for a diff.

import type { PlantAutomation, RetryConfig, ScriptConfig } from '../../../libs/plant/model/automation.ts';
import type { Keys } from '../../../libs/plant/schema/document.ts';
import { formatDuration } from '../../../libs/plant/schema/duration.ts';

/** Defaults are undefined. */
export function scriptKeys({ name: _name, device: _device, home: _home, ...keys }: ScriptConfig): Keys {
  return {
    ...keys,
    enabled: keys.enabled && undefined,
    every: keys.every && formatDuration(keys.every),
    api: keys.api || undefined,
    roles: keys.roles.length > 0 ? keys.roles : undefined,
    timeout: formatDuration(keys.timeout),
    concurrency: keys.concurrency > 1 ? keys.concurrency : undefined,
  };
}

/** Not to be flattened: in a schema, `not: {}` would vanish and a property "a.b" could hide another. */
export function comparedScriptKeys(script: ScriptConfig, prefix = ''): Keys {
  const keys = { ...scriptKeys(script), home: script.home === script.device ? undefined : script.home };
  return Object.fromEntries(
    Object.entries(keys).flatMap(([key, value]) => (value === undefined ? [] : [[prefix + key, value]])),
  );
}

/** As dotted keys. A device's scripts are compared with the device. */
export function sharedScriptKeys({ scripts }: PlantAutomation): Keys {
  const shared = scripts.filter(({ device }) => device === undefined);
  return Object.fromEntries(
    shared.flatMap((script) => Object.entries(comparedScriptKeys(script, `scripts.${script.name}.`))),
  );
}

function connectionKeys(keys: { readonly timeout: number; readonly retry: RetryConfig }): Keys {
  const { first, longest, attempts } = keys.retry;
  const retry = { first: formatDuration(first), longest: formatDuration(longest), attempts };
  return { ...keys, timeout: formatDuration(keys.timeout), retry };
}

function byName<T extends { readonly name: string }>(list: readonly T[], keysOf: (item: T) => object): Keys {
  return Object.fromEntries(list.map((item) => [item.name, { ...keysOf(item), name: undefined }]));
}

/** The top-level keys of what scripts may reach. */
export function automationKeys({ systems, databases, smtp, lists }: PlantAutomation): Keys {
  return {
    systems: byName(systems, (system) => ({ ...connectionKeys(system), requests: byName(system.requests, Object) })),
    databases: byName(databases, connectionKeys),
    smtp: smtp && connectionKeys(smtp),
    notifications: byName(lists, Object),
  };
}

/** Each under its name within the device. */
export function scriptsByDevice(automation: PlantAutomation | undefined): Map<string | undefined, ScriptConfig[]> {
  const own = (automation?.scripts ?? []).map((script) => ({ ...script, name: script.name.replace(/^[^/]*\//, '') }));
  return Map.groupBy(own, ({ device }) => device);
}
