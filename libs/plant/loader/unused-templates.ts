import type { ProtocolRegistry } from '../../core/driver-api/definition.ts';
import { parseScript } from '../../platform/sandbox/script.ts';
import { alarmSchema } from '../schema/alarms.ts';
import { scriptSchema } from '../schema/automation.ts';
import { asMap, getKey, isMap } from '../schema/document.ts';
import { includeSchema, tagSchema } from '../schema/plant.ts';
import { checkKeys } from './check-keys.ts';
import type { Path, Problems, Report } from './problems.ts';

/** With no device there is no protocol and no argument, so this checks the keys that depend on neither. */
export function checkUnusedTemplate(
  name: string,
  template: unknown,
  protocols: ProtocolRegistry,
  problems: Problems,
): void {
  const reportAt = (...path: Path): Report => problems.at('templates', name, ...path);
  const ownKeys = new Set([...protocols.values()].flatMap(({ definition }) => Object.keys(definition.tagKeys.shape)));
  const isOpen = (key: string, value: unknown): boolean =>
    Object.hasOwn(tagSchema.shape, key)
      ? [value].flat().some((item) => item === null || (typeof item === 'string' && item.includes('${')))
      : ownKeys.has(key);
  const checkAlarms = (holder: unknown, ...path: Path): void => {
    for (const [alarm, keys] of Object.entries(asMap(getKey(holder, 'alarms')))) {
      checkKeys(alarmSchema, without(keys, isUnsettled), reportAt(...path, 'alarms', alarm));
    }
  };
  for (const [folder, include] of Object.entries(asMap(getKey(template, 'include')))) {
    checkKeys(includeSchema, include, reportAt('include', folder));
  }
  for (const [tag, keys] of Object.entries(asMap(getKey(template, 'tags')))) {
    checkKeys(tagSchema, without(keys, isOpen), reportAt('tags', tag));
    checkAlarms(keys, 'tags', tag);
  }
  checkAlarms(template);
  for (const [script, keys] of Object.entries(asMap(getKey(template, 'scripts')))) {
    const report = reportAt('scripts', script);
    const { code } = checkKeys(scriptSchema.partial(), without(keys, isUnsettled), report).keys;
    for (const { line, column, message } of code === undefined ? [] : parseScript(code).problems) {
      report(['code'], `line ${line}, column ${column} of the script: ${message}`);
    }
  }
}

function isUnsettled(_key: string, value: unknown): boolean {
  return value === null || JSON.stringify(value).includes('${');
}

function without(keys: unknown, isLeftOut: (key: string, value: unknown) => boolean): unknown {
  return isMap(keys) ? Object.fromEntries(Object.entries(keys).filter((pair) => !isLeftOut(...pair))) : keys;
}
