// Payload keys that several topics share.
import { z } from 'zod';
import { mostTags } from '../management/limits.ts';

/** What a command gets for these keys. */
export type PayloadOf<Keys extends z.ZodRawShape> = Readonly<z.output<z.ZodObject<Keys>>>;

export const generationNumber = z.number().int().min(1);

export const named = (what: string): z.ZodString => z.string().min(1).max(1024).describe(`The ${what}'s name.`);

export const paths = z
  .array(z.string().min(1))
  .min(1)
  .max(mostTags)
  .describe('Tag paths, such as `press/setpoint`, and patterns, such as `press/**` or `*/power`.');

export const plantFile = {
  text: z.string().describe('The plant file, YAML or JSON.'),
  file: z.string().max(4096).optional().describe('The file name to report problems under.'),
};

export const publishing = {
  note: z.string().max(1000).optional().describe('Why, for the list of generations.'),
  force: z.boolean().default(false).describe('Keep the generation even if a changed device does not come back.'),
  wait: z.boolean().default(false).describe('Answer when the rollout has ended, with `rollout` in the result.'),
};

export const draftRevision = {
  draft: named('draft'),
  revision: z.number().int().min(1).describe('The revision of the draft that you last saw.'),
};

/** Which plant to read: the live one unless a key is given. */
export const whichPlant = {
  generation: generationNumber.optional().describe('A generation, instead of the live one.'),
  draft: named('draft').optional().describe('A draft, instead of the live generation.'),
};

export type DraftRevision = PayloadOf<typeof draftRevision>;
export type WhichPlant = PayloadOf<typeof whichPlant>;

export const definition = (what: string): z.ZodRecord<z.ZodString, z.ZodUnknown> =>
  z.record(z.string(), z.unknown()).describe(what);
