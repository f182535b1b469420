// The time formats of STEP 7. None carries a zone: all are taken as UTC.
import { Status, StatusError } from '../../libs/core/values/status.ts';

export const dayMs = 86_400_000;

/** The first and last time of each type. */
export const timeRanges = {
  DATE: [Date.UTC(1990, 0, 1), Date.UTC(2168, 11, 31)],
  DT: [Date.UTC(1990, 0, 1), Date.UTC(2090, 0, 1) - 1],
  DTL: [0, 9_223_372_036_854],
  LDT: [0, 9_223_372_036_854],
} as const;

export type TimeType = keyof typeof timeRanges;

const s5TimeBasesMs = [10, 100, 1000, 10_000] as const;

export function decodeTime(type: TimeType, bytes: Buffer): Date {
  const timeMs = millisecondsIn(type, bytes);
  const [first, last] = timeRanges[type];
  if (!(timeMs >= first && timeMs <= last)) throw invalid(type, bytes);
  return new Date(timeMs);
}

export function encodeTime(type: TimeType, time: Date): Buffer {
  const [first, last] = timeRanges[type];
  const timeMs = time.getTime();
  if (timeMs < first || timeMs > last) {
    const [from, to] = [first, last].map((limit) => new Date(limit).toISOString().slice(0, 10));
    throw new StatusError(Status.BadOutOfRange, `the time is out of range for ${type} (${from} to ${to})`);
  }
  const weekday = time.getUTCDay() + 1;
  if (type === 'DT') return Buffer.from(time.toISOString().slice(2).replace(/\D/g, '') + weekday, 'hex');
  const bytes = Buffer.alloc({ DATE: 2, DTL: 12, LDT: 8 }[type]);
  if (type === 'DATE') {
    if (timeMs % dayMs !== 0) throw new StatusError(Status.BadOutOfRange, 'a DATE holds no time: give midnight UTC');
    bytes.writeUInt16BE((timeMs - first) / dayMs);
  } else if (type === 'LDT') {
    bytes.writeBigInt64BE(BigInt(timeMs) * 1_000_000n);
  } else {
    bytes.writeUInt16BE(time.getUTCFullYear());
    bytes.set([time.getUTCMonth() + 1, time.getUTCDate(), weekday], 2);
    bytes.set([time.getUTCHours(), time.getUTCMinutes(), time.getUTCSeconds()], 5);
    bytes.writeUInt32BE(time.getUTCMilliseconds() * 1e6, 8);
  }
  return bytes;
}

/** In milliseconds. The word holds two bits without meaning, two of time base and three BCD digits. */
export function decodeS5Time(bytes: Buffer): number {
  const steps = decimal(bytes.toString('hex').slice(1));
  if (Number.isNaN(steps)) throw invalid('S5TIME', bytes);
  return steps * 10 ** (1 + ((bytes.readUInt8(0) >> 4) & 3));
}

export function encodeS5Time(ms: number): Buffer {
  const base = s5TimeBasesMs.find((step) => ms % step === 0 && ms / step <= 999);
  if (base === undefined) {
    const reason = `${ms} ms is out of range for S5TIME, which holds up to 999 steps of 10 ms, 100 ms, 1 s or 10 s`;
    throw new StatusError(Status.BadOutOfRange, reason);
  }
  return Buffer.from(s5TimeBasesMs.indexOf(base) + String(ms / base).padStart(3, '0'), 'hex');
}

export function invalid(type: string, bytes: Buffer): StatusError {
  const hex = bytes.toString('hex').toUpperCase();
  return new StatusError(Status.BadDataEncodingInvalid, `16#${hex} is no ${type}: check the address and the type`);
}

function millisecondsIn(type: TimeType, bytes: Buffer): number {
  switch (type) {
    case 'DATE':
      return timeRanges.DATE[0] + bytes.readUInt16BE() * dayMs;
    case 'LDT':
      return bytes.readInt8() < 0 ? Number.NaN : Number(bytes.readBigInt64BE() / 1_000_000n);
    case 'DTL': {
      const ms = Math.floor(bytes.readUInt32BE(8) / 1e6);
      return fromCalendar(bytes.readUInt16BE(), [...bytes.subarray(2, 4), ...bytes.subarray(5, 8)], ms);
    }
    case 'DT': {
      const digits = bytes.toString('hex');
      const [year = 0, ...fields] = [0, 2, 4, 6, 8, 10].map((at) => decimal(digits.slice(at, at + 2)));
      return fromCalendar(year + (year < 90 ? 2000 : 1900), fields, decimal(digits.slice(12, 15)));
    }
  }
}

/** `fields` runs from the month to the second. NaN for a time that the calendar lacks, such as 31 February. */
function fromCalendar(year: number, fields: readonly number[], ms: number): number {
  const [month = 0, day, hour, minute, second] = fields;
  const time = new Date(Date.UTC(year, month - 1, day, hour, minute, second, ms));
  const date = [time.getUTCFullYear(), time.getUTCMonth() + 1, time.getUTCDate()];
  const clock = [time.getUTCHours(), time.getUTCMinutes(), time.getUTCSeconds()];
  return [...date, ...clock].join() === [year, ...fields].join() ? time.getTime() : Number.NaN;
}

function decimal(digits: string): number {
  return /^\d+$/.test(digits) ? Number(digits) : Number.NaN;
}
