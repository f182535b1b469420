import { checkValue } from '../../libs/core/values/check-value.ts';
import { Status, StatusError } from '../../libs/core/values/status.ts';
import {
  badSample,
  integerRanges,
  isArrayValue,
  type Sample,
  type Scalar,
  type Shape,
} from '../../libs/core/values/value.ts';

/** Gives an expression's result the tag's type. An integer tag takes the nearest whole number. */
export function fitResult(result: Sample, shape: Shape): Sample {
  const { value } = result;
  if (value === null) return result;
  const fit = (element: Scalar): Scalar => {
    if (typeof element !== 'number') return element;
    if (!Number.isFinite(element)) throw new StatusError(Status.BadOutOfRange, `it is ${element}`);
    return shape.type in integerRanges ? Math.round(element) + 0 : element;
  };
  try {
    return { ...result, value: checkValue(isArrayValue(value) ? value.map(fit) : fit(value), shape) };
  } catch (error) {
    if (!(error instanceof StatusError)) throw error;
    const status = error.status === Status.BadOutOfRange ? error.status : Status.BadConfigurationError;
    return badSample(status, `the expression's result does not fit: ${error.message}`);
  }
}
