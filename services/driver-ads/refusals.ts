import { Status, StatusError } from '../../libs/core/values/status.ts';
import { type AmsAddress, describeCode } from './library.ts';
import { Code } from './wire.ts';

const hints: Readonly<Record<number, string>> = {
  [Code.portNotFound]: 'check amsPort (851 on TwinCAT 3, 801 on TwinCAT 2), and that TwinCAT is in Run mode',
  [Code.machineNotFound]: "set amsNetId to the PLC's AMS Net ID",
  [Code.notSupported]: 'check that amsPort is a PLC runtime that has sum commands',
  [Code.invalidGroup]: 'check that amsPort is a PLC runtime with a program loaded',
  [Code.invalidSize]: 'try a lower maxItems',
};

/** A whole request was answered with an error. */
export class AdsRefusal extends Error {
  override readonly name = 'AdsRefusal';
  readonly code: number;

  constructor(code: number, { amsNetId, adsPort }: AmsAddress) {
    super(`${amsNetId}:${adsPort} gives ${describeCode(code)}${code in hints ? `: ${hints[code]}` : ''}`);
    this.code = code;
  }

  /** The runtime was reached, and it was the runtime that refused. */
  get fromRuntime(): boolean {
    return this.code >= 0x700 && this.code < 0x740;
  }
}

const forbidding: ReadonlySet<number> = new Set([Code.notPermitted, Code.accessDenied]);
const misaddressed: ReadonlySet<number> = new Set([
  Code.notSupported,
  Code.invalidGroup,
  Code.invalidOffset,
  Code.invalidSize,
  Code.symbolNotFound,
  Code.invalidIndex,
  Code.symbolInactive,
]);

/** The status that one variable gets for a return code. */
export function refusalOf(code: number, verb: 'read' | 'write' | 'find', symbol: string): StatusError {
  const reason = `the PLC cannot ${verb} ${symbol} (${describeCode(code)})`;
  if (verb === 'write' && forbidding.has(code)) return new StatusError(Status.BadNotWritable, reason);
  const configuration = forbidding.has(code) || misaddressed.has(code);
  return new StatusError(configuration ? Status.BadConfigurationError : Status.BadDeviceFailure, reason);
}

/** For `catch`: the runtime's refusal becomes its code, and any other failure stays one. */
export function runtimeCode(error: unknown): number {
  if (error instanceof AdsRefusal && error.fromRuntime) return error.code;
  throw error;
}
