// What a script has to say to another system. Values stay apart from the URL, SQL and headers that the plant gives.
import { z } from 'zod';
import { targetProblem } from '../../plant/loader/automation/check-code.ts';
import type { PlantAutomation } from '../../plant/model/automation.ts';

export const targetKinds = ['system', 'database', 'list'] as const;

export type TargetKind = (typeof targetKinds)[number];

const scalar = z.union([z.string(), z.number(), z.boolean()], { error: 'must be text, a number, true or false' });

const httpContent = z.strictObject({
  path: z.record(z.string(), scalar).optional(),
  query: z.record(z.string(), z.union([scalar, z.array(scalar)], { error: 'must be a value, or a list' })).optional(),
  body: z.unknown().optional(),
});

const mailContent = z.strictObject({ subject: z.string(), text: z.string().default('') });

/** Each is null, or a tag's value as `libs/platform/sandbox/transfer.ts` encodes it. */
const sqlContent = z.union([z.array(z.unknown()), z.record(z.string().regex(/^\w+$/), z.unknown())]);

interface Addressed<Kind extends TargetKind, Content> {
  readonly kind: Kind;
  readonly target: string;
  /** The system's request, or the database's statement. Empty for a mail. */
  readonly operation: string;
  readonly content: Content;
}

export type HttpMessage = Addressed<'system', z.output<typeof httpContent>>;
export type SqlMessage = Addressed<'database', z.output<typeof sqlContent>>;
export type MailMessage = Addressed<'list', z.output<typeof mailContent>>;

/** Plain JSON. */
export type Message = HttpMessage | SqlMessage | MailMessage;

export const longestMessage = 256 * 2 ** 10;

export function parseArgument<T>(schema: z.ZodType<T>, given: unknown, what: string): T {
  const parsed = schema.safeParse(given);
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  throw new Error(`bad ${[what, ...(issue?.path ?? [])].join('.')}: ${issue?.message}`);
}

/** Throws for anything that the plant does not name, and for what could never be sent. */
export function toMessage(automation: PlantAutomation, args: readonly unknown[]): Message {
  const kind = parseArgument(z.enum(targetKinds), args[0], 'kind');
  const target = parseArgument(z.string(), args[1], `name of the ${kind}`);
  const operation = parseArgument(z.string(), args[2], 'name of what to ask');
  const problem = targetProblem(automation, { kind, name: target, operation });
  if (problem !== undefined) throw new Error(problem);
  const given = args[3];
  if (Buffer.byteLength(JSON.stringify(given ?? null)) > longestMessage) {
    throw new Error(`the message is larger than ${longestMessage / 2 ** 10} KiB`);
  }
  if (kind === 'list') return { kind, target, operation, content: parseArgument(mailContent, given, 'mail') };
  if (kind === 'database') {
    const content = parseArgument(sqlContent, given, 'parameters');
    const { engine } = automation.databases.find(({ name }) => name === target) ?? {};
    if (engine === 'postgresql' && !Array.isArray(content)) throw new Error('give the values of $1, $2, … as a list');
    return { kind, target, operation, content };
  }
  const content = parseArgument(httpContent, given, 'request');
  const { requests } = automation.systems.find(({ name }) => name === target) ?? {};
  const { path = '', method } = requests?.find(({ name }) => name === operation) ?? {};
  if (method === 'GET' && content.body !== undefined)
    throw new Error(`${operation} is a GET, which has no body: use query`);
  fillPath(path, content);
  return { kind, target, operation, content };
}

const encode = (value: unknown): string => encodeURIComponent(String(value).toWellFormed());

/** The path and query, with each value percent-encoded. */
export function fillPath(template: string, { path = {}, query = {} }: HttpMessage['content']): string {
  const surplus = Object.keys(path).find((name) => !template.includes(`{${name}}`));
  if (surplus !== undefined) throw new Error(`the path ${template} has no {${surplus}}`);
  const segments = template.split('/').map((segment) => {
    const filled = segment.replace(/\{(\w+)\}/g, (_, name: string) => {
      if (!Object.hasOwn(path, name)) throw new Error(`the path ${template} needs { path: { ${name}: … } }`);
      return encode(path[name]);
    });
    // Servers read these as another path, however they are encoded.
    if (filled !== segment && /^\.{0,2}$/.test(filled))
      throw new Error(`"${filled}" cannot stand for ${segment} in a URL`);
    return filled;
  });
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    [values].flat().map((value) => `${encode(name)}=${encode(value)}`),
  );
  return segments.join('/') + (pairs.length > 0 ? `?${pairs.join('&')}` : '');
}
