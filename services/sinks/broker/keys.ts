// The plant keys of a connection to an MQTT broker. Every process loads them, so they import no client library.
import { z } from 'zod';

import type { SinkClaim } from '../../../libs/core/sink-api/definition.ts';
import { durationSchema } from '../../../libs/plant/schema/duration.ts';
import { checkedText } from '../../../libs/plant/schema/plant.ts';
import { secretSchema } from '../../../libs/plant/schema/secret.ts';
import { trustSchema } from '../../../libs/plant/schema/trust.ts';

const defaultPorts: Readonly<Record<string, number>> = { 'mqtt:': 1883, 'mqtts:': 8883, 'ws:': 80, 'wss:': 443 };

function urlProblem(given: string): string | undefined {
  const url = URL.parse(given);
  if (url === null || !(url.protocol in defaultPorts) || url.hostname === '' || url.port === '0')
    return 'must look like mqtt://broker.example:1883, and begin with mqtt://, mqtts://, ws:// or wss://';
  if (url.username + url.password !== '') return 'must hold no login: use the keys user and password';
  if (url.search + url.hash !== '') return 'must hold no "?" or "#"';
  if (!isWebSocket(given) && url.pathname.length > 1) return 'only a ws:// or wss:// address has a path: remove it';
  return undefined;
}

export const brokerUrl = checkedText(urlProblem);

export function isSecure(url: string): boolean {
  return /^(mqtts|wss):$/.test(new URL(url).protocol);
}

export function isWebSocket(url: string): boolean {
  return new URL(url).protocol.startsWith('ws');
}

export function addressOf(url: string): { host: string; port: number } {
  const { hostname, port, protocol } = new URL(url);
  return { host: hostname.replace(/^\[|\]$/g, '').toLowerCase(), port: Number(port || defaultPorts[protocol]) };
}

/** Whether two addresses are known to lead to one broker. */
export function isSameBroker(url: string, other: string): boolean {
  const [one, two] = [addressOf(url), addressOf(other)];
  return one.host === two.host && one.port === two.port;
}

const plainText = z
  .string()
  .min(1)
  .max(1000)
  .regex(/^[^\p{Cc}\p{Cs}]*$/u, 'must hold no control character');

/** All but `url`, of which a type may take one or several. */
export const brokerKeys = {
  version: z
    .union([z.enum(['auto', '3.1.1', '5']), z.literal(5)], { error: 'must be 3.1.1, 5 or auto' })
    .transform((given) => (given === 5 ? '5' : given))
    .prefault('auto')
    .describe('The version of MQTT: 3.1.1 or 5. With auto it is 5, or 3.1.1 if the broker refuses that.'),
  clientId: plainText.optional().describe('Its name at the broker. Default: tagbridge-<plant>-<sink>.'),
  user: plainText.optional().describe('The login.'),
  password: secretSchema.optional().describe("The login's password."),
  ca: secretSchema.optional().describe("The certificates that sign the broker's, in PEM. Default: Node's own."),
  trust: trustSchema
    .optional()
    .describe("In place of ca: the thumbprint of the broker's certificate, a list of them, or any."),
  certificate: secretSchema.optional().describe('The client certificate, in PEM, followed by any that sign it.'),
  privateKey: secretSchema.optional().describe("The client certificate's key, in PEM and not encrypted."),
  keepAlive: durationSchema('1s', '1h')
    .prefault('30s')
    .describe('After one and a half times this long without a word, the broker publishes the last will.'),
};

export type BrokerSettings = Readonly<z.output<z.ZodObject<typeof brokerKeys>>>;

/** The rules that span several keys. */
export function checkBroker(
  settings: BrokerSettings,
  urls: readonly string[],
  report: (key: string, problem: string) => void,
): void {
  const { user, password, ca, trust, certificate, privateKey } = settings;
  if (password && !user) report('password', 'needs a user');
  if (ca && trust) report('trust', 'give either trust or ca');
  if (certificate && !privateKey) report('certificate', 'needs its privateKey');
  if (privateKey && !certificate) report('privateKey', 'needs its certificate');
  if (urls.some(isSecure)) return;
  for (const key of ['ca', 'trust', 'certificate'] as const)
    if (settings[key]) report(key, 'has no effect without TLS: begin the url with mqtts:// or wss://');
}

export function targetOf(url: string): string {
  const { host, port } = addressOf(url);
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** Two clients of one name push each other off the broker, and may be handed each other's commands. */
export function clientIdClaim(url: string, name: string, steersCommands: boolean): SinkClaim {
  return { key: 'clientId', name, target: targetOf(url), steersCommands, mend: 'leave clientId out' };
}

/** The default is the same in every pod, so that a standby's connection ends the one before it. */
export function clientIdOf({ clientId }: Pick<BrokerSettings, 'clientId'>, plant: string, sink: string): string {
  // nats-server refuses ".", "*", ">" and spaces.
  const plain = (name: string): string =>
    name.replace(/[^\w-]/gu, (letter) => `_${letter.codePointAt(0)?.toString(16)}`);
  return clientId ?? `tagbridge-${plain(plant)}-${plain(sink)}`;
}
