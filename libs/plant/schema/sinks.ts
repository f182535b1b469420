// The keys that every sink has. Each type adds its own.
import { z } from 'zod';
import { patternProblem } from '../../core/model/tag-pattern.ts';
import { oneOrMore } from './automation.ts';
import { durationSchema } from './duration.ts';
import { sizeSchema } from './history.ts';

const sinkRoles = ['WriteOperate', 'WriteTune', 'WriteConfigure'] as const;
const pattern = z.string().min(1);

export const sinkSchema = z.strictObject({
  type: z.string().describe('What it sends to.'),
  description: z.string().optional().describe('What the sink is for.'),
  enabled: z.boolean().default(true).describe('A disabled sink is disconnected. Its backlog grows, within its bounds.'),
  tags: z
    .union([pattern, z.array(pattern)], { error: 'must be a tag path or pattern, or a list of them' })
    .transform((given) => [...new Set([given].flat())])
    .superRefine((patterns, context) => {
      for (const message of patterns.map(patternProblem)) if (message) context.addIssue({ code: 'custom', message });
    })
    .prefault('**')
    .describe('The tags to send. In a pattern, `*` is one level or part of one, and `**` any depth. Default: all.'),
  alarms: z
    .union([z.boolean(), oneOrMore(pattern, 'an alarm path')], { error: 'must be true, false or alarm paths' })
    .transform((given) => (Array.isArray(given) ? given : given ? ['*'] : []))
    .prefault(false)
    .describe('Sends alarm events too: true for all, or alarm paths. A final * takes all that start so.'),
  writes: z
    .union([z.literal(false), z.enum(sinkRoles), z.array(z.enum(sinkRoles))], {
      error: `must be false, or the rights that its writes have: any of ${sinkRoles.join(', ')}`,
    })
    .transform((given) => (given === false ? [] : [...new Set([given].flat())]))
    .prefault(false)
    .describe(`For MQTT and Sparkplug: false, or the rights that commands have. Any of ${sinkRoles.join(', ')}.`),
  timeout: durationSchema('100ms', '10m').prefault('10s').describe('How long to wait for the target to answer.'),
  prompt: z
    .boolean()
    .optional()
    .describe(
      'True journals each scan at once. False does so once a second, which spares the disk. Default: true for MQTT and Sparkplug.',
    ),
  backlog: z
    .strictObject({
      maxAge: durationSchema('1s', '7d').prefault('7d').describe('Changes that have waited longer are dropped.'),
      maxSize: sizeSchema.prefault('500MB').describe('With more of the journal unsent, the oldest is dropped.'),
    })
    .prefault({})
    .describe('How much may wait while the target takes nothing.'),
});
