import { isBad, Status, type StatusCode, statusName, statusNames } from '../../libs/core/values/status.ts';
import type { Outcome } from '../../libs/core/values/value.ts';
import type { QualityCode } from '../../libs/core/wire/gen/scada/scada.ts';

const codesByName = new Map([...statusNames].map(([code, name]) => [name, code]));

/** LmxProxy's own numbers, and the standard status that each stands for. */
const lmxProxyNames: ReadonlyMap<number, string> = new Map([
  [0x00d80000, 'GoodLocalOverride'],
  [0x42390000, 'UncertainSensorNotAccurate'],
  [0x40540000, 'UncertainEngineeringUnitsExceeded'],
  [0x40580000, 'UncertainSubNormal'],
  [0x80040000, 'BadConfigurationError'],
  [0x806b0000, 'BadDeviceFailure'],
  [0x806d0000, 'BadSensorFailure'],
  [0x808f0000, 'BadOutOfService'],
]);

/**
 * Three of LmxProxy's numbers are other statuses in the standard. A server that sends the standard's name with the
 * number means the standard's status, as another Tagbridge does; the name decides nothing else.
 */
export function translateQuality({ statusCode, symbolicName }: QualityCode): StatusCode {
  const name = lmxProxyNames.get((statusCode & 0xffff0000) >>> 0);
  if (name === undefined || symbolicName === statusName(statusCode)) return statusCode;
  // The low 16 bits are flags, such as which limit was reached.
  return ((codesByName.get(name) as number) | (statusCode & 0xffff)) >>> 0;
}

/** The status that a failed write's message starts with, as Tagbridge's do. */
export function namedOutcome(message: string): Outcome | undefined {
  const [, name = '', hex, reason] = /^(Bad\w*)(?:\((0x[\dA-F]{8})\))?(?:: (.*))?$/s.exec(message) ?? [];
  const status = hex === undefined ? codesByName.get(name) : Number(hex);
  return status !== undefined && isBad(status) ? { status, reason } : undefined;
}

/** For servers that give only words. One that timed out itself does not know whether the write was made. */
export function wordedOutcome(message: string): Outcome {
  const status = /time(d[ -]?|[ -])?out/i.test(message) ? Status.BadTimeout : Status.BadDeviceFailure;
  return { status, reason: `the server says: ${message || 'the write failed'}` };
}
