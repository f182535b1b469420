// The plant file's keys, defined once: validation, types, the JSON Schema and the key reference all come from here.
// Each level is a schema of its own, and the loader walks the maps of named things between them.
import { z } from 'zod';
import { accessLevels } from '../../core/model/device.ts';
import { securityProfiles } from '../../core/model/opcua-security.ts';
import { suggest } from '../../core/text/suggest.ts';
import { tagTypes } from '../../core/values/value.ts';
import { isMap, type Keys } from './document.ts';
import { durationSchema } from './duration.ts';
import { historySchema } from './history.ts';
import { groupKubernetesSchema } from './kubernetes.ts';
import { nameProblem, pathProblem } from './names.ts';

/** A map of named things, left unread. `entry` says which level its values are. */
export function named(entry: string, description: string): z.ZodType<Keys | null, Keys | null> {
  return z
    .custom<Keys | null>((value) => value === null || isMap(value), {
      error: (issue) => (issue.input === undefined ? undefined : `must be a map, with a line "name: …" for each`),
    })
    .meta({ description, entry });
}

export function checkedText(problemOf: (text: string) => string | undefined): z.ZodString {
  return z.string().superRefine((text, context) => {
    const message = problemOf(text);
    if (message !== undefined) context.addIssue({ code: 'custom', message });
  });
}

const name = checkedText(nameProblem);
const scan = durationSchema('10ms', '24h', 'demand');
const address = z.union([z.string().min(1), z.int().nonnegative()], { error: 'must be an address, as text' });

const profile = z
  .string()
  .transform((text, context) => {
    const found = securityProfiles.find((known) => known.toLowerCase() === text.toLowerCase());
    if (found !== undefined) return found;
    context.addIssue({ code: 'custom', message: `unknown profile "${text}": ${suggest(text, securityProfiles)}` });
    return z.NEVER;
  })
  .meta({ examples: [...securityProfiles] });

export const opcuaSchema = z.strictObject({
  profiles: z
    .array(profile)
    .min(1)
    .default(securityProfiles.filter((known) => known.endsWith('SignAndEncrypt')))
    .describe(
      `The security profiles offered, in any letter case: ${securityProfiles.join(', ')}. Default: the three that encrypt.`,
    ),
  anonymous: z.enum(['none', 'read', 'write']).default('none').describe('What a client may do without logging in.'),
});

export const tagSchema = z.strictObject({
  address: address.optional().describe("Where the value is, in the protocol's notation."),
  type: z.enum(tagTypes).optional().describe('The type in the device. May be left out where the address implies it.'),
  count: z.int().min(1).optional().describe('Makes the tag an array of this many elements.'),
  length: z.int().min(1).optional().describe('The characters of a string, or the size of a bytes tag.'),
  scale: z
    .number()
    .refine((scale) => scale !== 0, 'must not be 0, which would lose the value: remove it, or give the factor')
    .optional()
    .describe('Value = raw × scale + offset, served as Double and inverted on write. Not 0.'),
  offset: z.number().optional().describe('Added after scaling.'),
  deadband: z.number().min(0).optional().describe('The smallest change that is published, in served units.'),
  units: z.string().optional().describe('Engineering units, such as bar or °C.'),
  range: z
    .tuple([z.number(), z.number()], { error: 'must be two numbers: [low, high]' })
    .refine(([low, high]) => low < high, 'the low end must be below the high end: [low, high]')
    .optional()
    .describe('The engineering range, [low, high], in served units.'),
  limits: z
    .tuple([z.number(), z.number()], { error: 'must be two numbers: [low, high]' })
    .refine(([low, high]) => low <= high, 'the low end must not be above the high end: [low, high]')
    .optional()
    .describe('What may be written, [low, high], in served units. Any other value is refused and not sent.'),
  description: z.string().optional().describe('Shown to OPC UA clients.'),
  scan: scan.optional().describe("Overrides the device's scan."),
  access: z.enum(accessLevels).default('ViewOnly').describe('Who may write the tag.'),
  history: z.boolean().optional().describe("Whether the tag's values are recorded. Overrides the device's history."),
  alarms: named('alarm', 'Alarms on this tag, by name.').optional(),
});

const argumentsKey = named('argument', "Values for the template's parameters.").optional();

export const includeSchema = z.strictObject({
  template: z.string().describe('The template whose contents go into the folder.'),
  parameters: argumentsKey,
});

/** The named things that templates and devices hold. */
const sections = {
  tags: named('tag', 'Tags by name; / makes folders. An inherited name overrides the keys given.').optional(),
  alarms: named('alarm', 'Alarms by name. An inherited name overrides the keys given.').optional(),
  scripts: named('script', 'Scripts by name. An inherited name overrides the keys given.').optional(),
};

export type Section = keyof typeof sections;
export const sectionNames = Object.keys(sections) as readonly Section[];

const contents = {
  include: named('include', 'Templates to place under folders, by folder.').optional(),
  remove: z.array(z.string()).optional().describe('Inherited or included tags, alarms, scripts or folders to omit.'),
  ...sections,
};

export const templateSchema = z.strictObject({
  description: z.string().optional().describe('What the template is for.'),
  extends: z.string().optional().describe('The template whose parameters and contents this one starts from.'),
  history: z.boolean().optional().describe('Whether its tags are recorded, unless the tag or the device says.'),
  parameters: named('parameter', 'Parameters with their defaults; null makes one required.').optional(),
  ...contents,
});

const backupSchema = z.strictObject({
  host: z.string().min(1).describe('The other name or IP address.'),
  port: z.int().min(1).max(65535).optional().describe("Its TCP port. Default: the device's."),
});

export const deviceSchema = z.strictObject({
  description: z.string().optional().describe('Shown to OPC UA clients.'),
  enabled: z.boolean().default(true).describe('A disabled device is not polled, and its tags are BadOutOfService.'),
  namespace: name.optional().describe("Overrides the group's namespace."),
  area: checkedText(pathProblem).optional().describe('Browse folders above the device, with / between them.'),
  scan: scan.prefault('1s').describe('The time between polls, 10ms to 24h, or demand: only while subscribed.'),
  timeout: durationSchema('10ms', '10m').prefault('2s').describe('How long to wait for an answer, 10ms to 10m.'),
  connectDelay: durationSchema('0ms', '1m')
    .optional()
    .describe('A pause after connecting, before the first request, up to 1m.'),
  requestDelay: durationSchema('0ms', '10s')
    .optional()
    .describe('The least pause between a reply and the next request, up to 10s.'),
  concurrency: z
    .int()
    .min(1)
    .max(16)
    .optional()
    .describe('The most reads under way at once, each on its own connection. Default 1. Writes go one at a time.'),
  backup: backupSchema.optional().describe('A second address of the same controller, used when the first fails.'),
  probe: address.optional().describe('The address read to learn that an idle device still answers.'),
  history: z
    .union([z.boolean(), z.literal('upstream')], { error: 'must be true, false or upstream' })
    .optional()
    .describe("Whether the device's tags are recorded. With upstream, its OPC UA server answers history reads."),
  externalIds: named('externalId', "The device's ids in other systems, by system. Each is unique.").optional(),
  template: z.string().optional().describe('The template that the device starts from.'),
  parameters: argumentsKey,
  ...contents,
});

export const groupSchema = z.strictObject({
  protocol: z.string().describe('The protocol of every device in the group.'),
  replicas: z.int().min(1).max(100).default(1).describe('How many driver processes share the devices.'),
  namespace: name
    .optional()
    .describe("The devices' OPC UA namespace, urn:tagbridge:<namespace>; else the group's name."),
  kubernetes: groupKubernetesSchema
    .optional()
    .describe("What the group's pods need in Kubernetes, within the chart's limits. Ignored elsewhere."),
  devices: named('device', 'Devices by name. A name is unique in the plant.').optional(),
});

export const plantSchema = z.strictObject({
  $schema: z.string().optional().describe('Where an editor finds the JSON Schema. Not otherwise used.'),
  version: z.literal(1).default(1).describe('The version of the file format.'),
  plant: name.describe("The plant's name."),
  opcua: opcuaSchema.prefault({}).describe("The OPC UA endpoint's security."),
  history: historySchema.optional().describe('Retention. With this key, alarm events are recorded even if no tag is.'),
  templates: named('template', 'Templates by name.').optional(),
  groups: named('group', 'Device groups by name.'),
  scripts: named('script', 'Shared scripts by name.').optional(),
  systems: named('system', 'The HTTP systems that scripts may reach, by name.').optional(),
  databases: named('database', 'The databases that scripts and sinks may reach, by name.').optional(),
  smtp: z.unknown().optional().meta({ description: 'The mail server of the notification lists.', level: 'smtp' }),
  notifications: named('list', 'Notification lists by name.').optional(),
  sinks: named('sink', 'Where changes are sent, by name.').optional(),
});

/** Top-level keys that hold YAML anchors and are otherwise ignored. */
export const extensionKey = /^x-/;

/** A plant file's content as plain JSON. */
export type PlantDocument = z.input<typeof plantSchema>;
