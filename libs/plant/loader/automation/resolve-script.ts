import { messageOf } from '../../../core/values/status.ts';
import { pathFrom, type ScriptConfig, type ScriptPlace, type ValueSchema } from '../../model/automation.ts';
import { scriptSchema } from '../../schema/automation.ts';
import { isMap, type Keys } from '../../schema/document.ts';
import { checkKeys } from '../check-keys.ts';
import type { Report } from '../problems.ts';
import { toValueSchema } from './flat-schema.ts';
import { compileCheck } from './value-schema.ts';

/** Every service answers GET at these two below /api. */
const reservedMethods = ['health', 'status'];

/** Checks all of one script that needs nothing else of the plant. */
export function resolveScript(place: ScriptPlace, value: unknown, report: Report): ScriptConfig | undefined {
  if (!isMap(value)) {
    report([], 'a script must be a map of keys, such as { every: 10s, code: … }');
    return undefined;
  }
  const checked = checkKeys(scriptSchema, value, report);
  if (!checked.ok) return undefined;
  const { parameters: takes, returns: gives, onChange, onAlarm, ...keys } = checked.keys;
  const parameters = takes && toSchema(takes, (message) => report(['parameters'], message));
  const returns = gives && toSchema(gives, (message) => report(['returns'], message));
  if (keys.api && place.device !== undefined)
    report(['api'], 'only a shared script can be a method: call this from one');
  else if (keys.api && (!/^[A-Za-z][\w-]{0,63}$/.test(place.name) || reservedMethods.includes(place.name))) {
    report(
      ['api'],
      `a method's name is a letter, then letters, digits, _ and -, and not ${reservedMethods.join(' or ')}`,
    );
  }
  const lack = parameters && (keys.every || onChange || onAlarm) && compileCheck(parameters)({}, 'parameters');
  if (lack) report(['parameters'], `a trigger gives no parameters, and ${lack}: give it a default`);
  const whole = (paths: string[]): string[] => [...new Set(paths.map((path) => pathFrom(place, path)))];
  return {
    ...place,
    ...keys,
    ...(onChange && { onChange: whole(onChange) }),
    ...(onAlarm && { onAlarm: whole(onAlarm) }),
    ...(parameters && { parameters }),
    ...(returns && { returns }),
  };
}

function toSchema(given: Keys | unknown[], report: (message: string) => void): ValueSchema | undefined {
  try {
    const schema = toValueSchema(given);
    compileCheck(schema);
    return schema;
  } catch (error) {
    report(`is not a sound schema: ${messageOf(error).replace(/^(schema is invalid|strict mode): (data\/)?/, '')}`);
    return undefined;
  }
}
