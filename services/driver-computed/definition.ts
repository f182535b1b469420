import { z } from 'zod';
import { type ProtocolDefinition, type ResolvedTag, TagProblem } from '../../libs/core/driver-api/definition.ts';
import {
  type Expression,
  ExpressionError,
  inputPath,
  parseExpression,
} from '../../libs/platform/sandbox/expression.ts';

const tagKeys = z.strictObject({
  expression: z.string().optional().describe('A JavaScript expression, such as tag("press/setpoint") * 2.'),
  trigger: z
    .enum(['change', 'timer'])
    .optional()
    .describe("When it runs: as an input changes, or at the tag's scan. Default: change, or timer with no input."),
});

export interface ComputedPoint {
  readonly expression: Expression;
  readonly timed: boolean;
}

export const definition: ProtocolDefinition<Record<string, never>, ComputedPoint, z.output<typeof tagKeys>> = {
  name: 'computed',
  title: 'Computed',
  deviceKeys: z.strictObject({}),
  tagKeys,
  probeType: 'float64',
  resolveTag({ address, type = 'float64', count, length, options }): ResolvedTag<ComputedPoint> {
    if (address !== '') throw new TagProblem('address', 'a computed tag has no address: give an expression');
    if (options?.expression === undefined) {
      throw new TagProblem('expression', `is missing: add this key, such as 'tag("press/setpoint") * 2'`);
    }
    const expression = parse(options.expression);
    const timed = options.trigger === 'timer' || expression.inputs.length === 0;
    return { point: { expression, timed }, type, count, length, writable: false };
  },
  inputsOf: ({ options }, device) => parse(String(options?.expression)).inputs.map((input) => inputPath(input, device)),
  endpoint: () => 'computed',
};

function parse(text: string): Expression {
  try {
    return parseExpression(text);
  } catch (error) {
    throw error instanceof ExpressionError ? new TagProblem('expression', error.message) : error;
  }
}
