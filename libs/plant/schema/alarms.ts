import { z } from 'zod';
import { durationSchema } from './duration.ts';

const matched = z.union([z.boolean(), z.number(), z.string()], { error: 'must be true, false, a number or text' });
const severity = z.int().min(1).max(1000);
const delay = durationSchema('0ms', '24h');

export const alarmSchema = z.strictObject({
  tag: z.string().min(1).optional().describe("The device's tag to watch. Implied for an alarm written on a tag."),
  equals: matched.optional().describe('Active while the tag has this value.'),
  notEquals: matched.optional().describe('Active while the tag has any other value.'),
  lowLow: z.number().optional().describe('Active below this value; worse than low.'),
  low: z.number().optional().describe('Active below this value.'),
  high: z.number().optional().describe('Active above this value.'),
  highHigh: z.number().optional().describe('Active above this value; worse than high.'),
  rate: z.number().positive().optional().describe('Active while the tag changes by more than this a second.'),
  direction: z.enum(['rising', 'falling', 'either']).optional().describe('Which change counts. Default: either.'),
  window: durationSchema('100ms', '1h').optional().describe('The time over which rate is measured. Default: 5s.'),
  badQuality: z.literal(true).optional().describe("Active while the tag's status is Bad."),
  expression: z.string().optional().describe('Active while this JavaScript expression over tags is true.'),
  hysteresis: z.number().min(0).optional().describe('How far back within a limit or rate the alarm clears.'),
  onDelay: delay.optional().describe('How long the trigger must hold before the alarm is raised.'),
  offDelay: delay.optional().describe('How long the trigger must be gone before the alarm clears.'),
  severity: severity.default(500).describe('1000 is the most urgent.'),
  severities: z
    .strictObject({
      lowLow: severity.optional(),
      low: severity.optional(),
      high: severity.optional(),
      highHigh: severity.optional(),
    })
    .optional()
    .describe('Overrides severity for single limits.'),
  message: z.string().min(1).max(500).optional().describe('What operators read. Default: the trigger in words.'),
  confirm: z.boolean().default(false).describe('Whether an acknowledgement must be followed by a confirmation.'),
});

export type AlarmKeys = z.output<typeof alarmSchema>;
