// The keys of scripts, and of what they may reach.
import { z } from 'zod';
import { isMap } from './document.ts';
import { durationSchema } from './duration.ts';
import { named } from './plant.ts';
import { secretSchema } from './secret.ts';
import { trustSchema } from './trust.ts';

const text = z.string().min(1);
const port = z.int().min(1).max(65_535);
const timeout = durationSchema('10ms', '10m');

export function oneOrMore(item: z.ZodType<string, string>, what: string): z.ZodType<string[], string | string[]> {
  return z
    .union([item, z.array(item).min(1)], { error: `must be ${what}, or a list of them` })
    .transform((given) => [...new Set([given].flat())]);
}

const valueSchema = z.union([z.record(z.string(), z.unknown()), z.array(z.unknown())], {
  error: 'must be a JSON Schema, such as { type: object, properties: … }, or a list of { name, type }',
});

export const scriptSchema = z.strictObject({
  code: z.string().describe('The body of an async JavaScript function.'),
  description: z.string().optional().describe('What the script is for. The OpenAPI document shows it.'),
  enabled: z.boolean().default(true).describe('A disabled script is not triggered, and cannot be called.'),
  every: durationSchema('100ms', '7d').optional().describe('Runs at each multiple of this time, 100ms to 7d.'),
  onChange: oneOrMore(text, 'a tag path')
    .optional()
    .describe('Runs when one of these tags has a new Good value. In a pattern, * is one level and ** any depth.'),
  onAlarm: oneOrMore(text, 'an alarm path')
    .optional()
    .describe('Runs when one of these alarms is raised or cleared. A final * takes all that start so.'),
  api: z.boolean().default(false).describe('For a shared script: serves it as POST /api/<name>.'),
  parameters: valueSchema.optional().describe('The JSON Schema of what a call gives it, or a list of fields.'),
  returns: valueSchema.optional().describe('The JSON Schema of what it returns, or a list of fields.'),
  roles: z
    .array(z.enum(['WriteOperate', 'WriteTune', 'WriteConfigure']))
    .default([])
    .describe('What it may write: any of WriteOperate, WriteTune and WriteConfigure.'),
  timeout: timeout
    .prefault('10s')
    .describe('How long a run may take, and may wait for its turn before that; up to 10m.'),
  concurrency: z.int().min(1).max(32).default(1).describe('How many of its runs may be under way at once.'),
});

const retry = z
  .strictObject({
    first: durationSchema('10ms', '1h').prefault('1s').describe('The wait after the first failure. It then doubles.'),
    longest: durationSchema('10ms', '24h').prefault('1m').describe('The longest wait.'),
    attempts: z.int().min(1).optional().describe('Parks a message after this many failures. Default: never.'),
  })
  .prefault({})
  .describe('How a queued message is tried again.');

const connection = {
  ca: secretSchema.optional().describe("The certificates that sign the server's, in PEM. Default: Node's own."),
  timeout: timeout.prefault('10s').describe('How long one attempt may take.'),
  retry,
};

const headerName = /^[\w!#$%&'*+.^`|~-]+$/;
const ownHeaders = /^(host|content-length|transfer-encoding|connection|idempotency-key)$/i;
const secretHeaders = /^(authorization|cookie|x-api-key)$/i;

function headersProblem(headers: Record<string, string>): string | undefined {
  for (const [name, value] of Object.entries(headers)) {
    if (!headerName.test(name) || /[^\t -~]/.test(value)) return 'a header needs a plain name and printable ASCII text';
    if (ownHeaders.test(name)) return `the gateway sets ${name} itself: remove it`;
    if (secretHeaders.test(name)) return `${name} holds a secret, which is never written in the plant: use auth`;
  }
  return undefined;
}

const headers = z.record(z.string(), z.string()).superRefine((given, context) => {
  const message = headersProblem(given);
  if (message !== undefined) context.addIssue({ code: 'custom', message });
});

function isBaseUrl(given: string): boolean {
  const url = URL.parse(given);
  return url !== null && /^https?:$/.test(url.protocol) && url.username + url.password + url.search + url.hash === '';
}

const authForms = ['password,user', 'bearer', 'header,key'];

export const systemSchema = z.strictObject({
  url: z
    .string()
    .refine(isBaseUrl, 'must look like https://mes.example/api, with no login or query in it')
    .describe('What the path of each request is added to.'),
  auth: z
    .strictObject({
      user: text
        .regex(/^[^:]*$/, 'must not hold ":"')
        .optional()
        .describe('For Basic authentication.'),
      password: secretSchema.optional().describe("The user's password."),
      bearer: secretSchema.optional().describe('A bearer token.'),
      header: z.string().regex(headerName, 'must be the name of a header').optional().describe('The header for key.'),
      key: secretSchema.optional().describe('An API key.'),
    })
    .refine(
      (auth) => isMap(auth) && authForms.includes(Object.keys(auth).sort().join()),
      'give user and password, or bearer, or header and key',
    )
    .optional()
    .describe('How to log in.'),
  headers: headers.optional().describe('Sent with every request.'),
  requests: named('request', 'What scripts may ask of it, by name.'),
  ...connection,
});

export const requestSchema = z.strictObject({
  method: z.enum(['GET', 'POST', 'PUT', 'PATCH', 'DELETE']).default('POST').describe('The HTTP method.'),
  path: z
    .string()
    .regex(
      /^(?:\/(?:[\w.~!$&'()*+,;=:@-]|%[\da-fA-F]{2}|\{\w+\})*)*$/,
      'must look like /orders/{id}, with %20 for a space; the script gives the query',
    )
    .default('')
    .describe("Added to the system's url. A script fills each {name}."),
  headers: headers.optional().describe("Added to the system's."),
});

export const databaseSchema = z
  .strictObject({
    engine: z.enum(['postgresql', 'sqlserver']).describe('The kind of server.'),
    host: text.describe("The server's name or address."),
    port: port.optional().describe('Default: 5432, or 1433.'),
    database: text.describe("The database's name."),
    user: text.describe('The login.'),
    password: secretSchema.optional().describe("The login's password."),
    tls: z
      .boolean()
      .default(true)
      .describe("Whether to use TLS. The server's certificate is checked against ca or trust."),
    trust: trustSchema
      .optional()
      .describe("In place of ca: the thumbprint of the server's certificate, a list of them, or any."),
    statements: z
      .record(z.string(), text)
      .default({})
      .describe('The SQL that scripts may run, by name. Parameters are $1, $2, …; on SQL Server @name or @p1, @p2, ….'),
    keyTable: z
      .string()
      .regex(/^[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)?$/, 'must be a plain name, such as sent_keys or gateway.sent_keys')
      .optional()
      .describe('A table with the primary key id, in which each queued message is noted so that it takes effect once.'),
    ...connection,
  })
  .refine(({ trust, tls }) => trust === undefined || tls, { path: ['trust'], error: 'has no effect with tls: false' })
  .refine(({ trust, ca }) => trust === undefined || ca === undefined, {
    path: ['trust'],
    error: 'give either trust or ca',
  });

const mailAddress = z
  .string()
  .regex(/^[^\s\p{Cc}<>()[\],;:"@\\]+@[^\s\p{Cc}<>()[\],;:"@\\]+$/u, 'must be one mail address');

export const smtpSchema = z
  .strictObject({
    host: text.describe("The mail server's name or address."),
    port: port.optional().describe('Default: 587; 465 with security: tls; 25 with none.'),
    security: z.enum(['starttls', 'tls', 'none']).default('starttls').describe('How the connection is encrypted.'),
    user: text.optional().describe('The login, if the server asks for one.'),
    password: secretSchema.optional().describe("The login's password."),
    from: mailAddress.describe("The sender's address."),
    ...connection,
  })
  .refine(({ user, password }) => (user === undefined) === (password === undefined), 'give both user and password');

export const mailedTransitions = ['Raised', 'Cleared', 'Acknowledged', 'Confirmed', 'Shelved', 'Disabled'] as const;

export const listSchema = z.strictObject({
  to: oneOrMore(mailAddress, 'a mail address').describe('Who gets the mail.'),
  alarms: oneOrMore(text, 'an alarm path')
    .optional()
    .describe('The alarms to mail, with no script. A final * takes all that start so.'),
  minSeverity: z.int().min(1).max(1000).default(1).describe('Mails only alarms of this severity or more.'),
  transitions: z
    .array(z.enum(mailedTransitions))
    .min(1)
    .default(['Raised'])
    .describe(`The events to mail: any of ${mailedTransitions.join(', ')}.`),
});

/** By the name that a map of named things gives as its `entry`. */
export const automationLevels = {
  script: scriptSchema,
  system: systemSchema,
  request: requestSchema,
  database: databaseSchema,
  smtp: smtpSchema,
  list: listSchema,
} as const;
