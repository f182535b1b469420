import { checkValue } from '../../libs/core/values/check-value.ts';
import { isBad, isGood, Status, StatusError, statusName } from '../../libs/core/values/status.ts';
import { fitsTicks, ticksToMs } from '../../libs/core/values/ticks.ts';
import { fromTypedValue } from '../../libs/core/values/typed-value.ts';
import { badSample, type Sample, type Shape } from '../../libs/core/values/value.ts';
import type { VtqMessage } from '../../libs/core/wire/gen/scada/scada.ts';
import { translateQuality } from './quality.ts';

/** Never converts: a value that is not of the tag's type, or does not fit it, is Bad. */
export function toSample({ value, quality, timestampUtcTicks }: VtqMessage, shape: Shape): Sample {
  const sourceMs = ticksToMs(timestampUtcTicks);
  // An unset time is the year 1.
  const timeMs = sourceMs > 0 && fitsTicks(sourceMs) ? sourceMs : Date.now();
  // An absent quality would read as 0, which is Good.
  if (quality === undefined) return badSample(Status.BadDataEncodingInvalid, 'the server sent no quality', timeMs);
  const status = translateQuality(quality);
  const reason = isGood(status) ? undefined : `the server reports ${statusName(status)}`;
  if (isBad(status)) return badSample(status, reason, timeMs);
  if (value?.value === undefined)
    return badSample(Status.BadNoData, `the server sent ${statusName(status)} and no value`, timeMs);
  try {
    return { value: checkValue(fromTypedValue(value, shape), shape), status, timeMs, reason };
  } catch (error) {
    if (!(error instanceof StatusError)) throw error;
    return badSample(Status.BadConfigurationError, `the server's value does not fit the tag: ${error.message}`, timeMs);
  }
}
