// Logs in to a broker.
import { randomBytes } from 'node:crypto';
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import mqttJs, { type IClientOptions, type IConnackPacket, type MqttClient } from 'mqtt';
import { within } from '../../../libs/core/helpers/within.ts';
import { messageOf } from '../../../libs/core/values/status.ts';
import { formatDuration } from '../../../libs/plant/schema/duration.ts';
import { BrokerClient, type BrokerListener, reasonOf } from './client.ts';
import { Cutter } from './cutter.ts';
import { mostTopicBytes } from './escape.ts';
import { type BrokerSettings, isSecure, isWebSocket } from './keys.ts';
import { lastPublishId } from './outbox.ts';
import { type BrokerLimits, type Message, mostPacketBytes } from './packets.ts';
import { explain, openSocket, readKey } from './socket.ts';

export interface BrokerOptions extends BrokerListener {
  readonly url: string;
  readonly settings: BrokerSettings;
  readonly clientId: string;
  readonly will?: Message | undefined;
  readonly timeoutMs: number;
  /** Once it aborts, the socket is dropped. */
  readonly signal: AbortSignal;
}

/** An MQTT 5 broker discards a larger message, and does not send it. */
export const mostReceivedBytes = 256 * 1024;
/** A packet that is cut to this still has a payload of over `mostReceivedBytes`, whatever its topic. */
const mostHeldBytes = mostReceivedBytes + mostTopicBytes + 16;

interface Attempt {
  readonly version: BrokerLimits['version'];
  readonly will: Message | undefined;
}

class LoginRefused extends Error {
  readonly code: number;

  constructor(code: number, { settings, clientId }: BrokerOptions, { version }: Attempt) {
    const login = settings.user ? `the login of "${settings.user}"` : 'a login without user and password';
    const what = [1, 0x84].includes(code)
      ? `MQTT ${version}: change version`
      : [2, 0x85].includes(code)
        ? `the clientId "${clientId}"`
        : [4, 5, 0x86, 0x87].includes(code)
          ? login
          : 'the connection';
    super(`the broker refused ${what} (${reasonOf(code)})`);
    this.code = code;
  }
}

/** What else to try with a broker that has refused a version, or a will that is more than it offers. */
function nextAttempt(
  { code }: LoginRefused,
  { version, will }: Attempt,
  { settings }: BrokerOptions,
): Attempt | undefined {
  if ([1, 0x84].includes(code) && version === '5' && settings.version === 'auto') return { version: '3.1.1', will };
  if (code === 0x9a && will?.retain) return { version, will: { ...will, retain: false } };
  if (code === 0x9b && will?.qos) return { version, will: { ...will, qos: 0 } };
  return undefined;
}

/** Rejects with a message that names the address, and the login or certificate if that is at fault. */
export async function connectBroker(options: BrokerOptions): Promise<BrokerClient> {
  const { url, settings, timeoutMs } = options;
  const deadline = AbortSignal.timeout(Math.ceil(timeoutMs));
  const signal = AbortSignal.any([options.signal, deadline]);
  let attempt: Attempt = { version: settings.version === '3.1.1' ? '3.1.1' : '5', will: options.will };
  for (;;) {
    try {
      return await logIn(options, attempt, signal);
    } catch (cause) {
      const next = cause instanceof LoginRefused ? nextAttempt(cause, attempt, options) : undefined;
      const why = deadline.aborted ? `no answer within ${formatDuration(timeoutMs)}` : messageOf(cause);
      if (next === undefined) throw new Error(`cannot connect to ${url}: ${why}`, { cause });
      attempt = next;
    }
  }
}

/** Logs in and out, with no will. Its client id is its own, since the sink's would end the sink's connection. */
export async function testBroker(options: Omit<BrokerOptions, 'will' | keyof BrokerListener>): Promise<string> {
  const client = await connectBroker({
    ...options,
    clientId: `${options.clientId}-test${randomBytes(2).toString('hex')}`,
  });
  await client.close();
  const user = options.settings.user ? ` as "${options.settings.user}"` : '';
  return `logged in to ${options.url}${user}, with MQTT ${client.limits.version}`;
}

async function logIn(options: BrokerOptions, attempt: Attempt, signal: AbortSignal): Promise<BrokerClient> {
  const { url, settings, timeoutMs } = options;
  const password = await readKey(settings, 'password');
  const socket = await openSocket(url, settings, signal);
  try {
    const mqtt = startClient(url, socket, clientOptions(options, attempt, password));
    new Cutter(mostHeldBytes).attach(mqtt.stream as Readable);
    const connected = new Promise<BrokerClient>((resolve, reject) => {
      const failed = (error: Error & { code?: unknown }): void => {
        const isRefusal = typeof error.code === 'number' && error.message.startsWith('Connection refused');
        reject(isRefusal ? new LoginRefused(error.code as number, options, attempt) : beforeLogin(options, error));
      };
      mqtt.on('error', failed).stream.on('error', failed);
      socket.on('error', failed).once('close', () => setImmediate(() => reject(beforeLogin(options))));
      mqtt.once('connect', (connack) => {
        const limits = limitsOf(connack, attempt);
        resolve(new BrokerClient({ url, mqtt, socket, limits, timeoutMs, signal: options.signal }, options));
      });
    });
    return await within(signal, connected);
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

function beforeLogin({ url, settings }: BrokerOptions, cause?: Error): Error {
  const why = cause === undefined ? 'the connection was closed' : explain(cause);
  if (why.includes('certificate')) return new Error(why, { cause });
  const suspects = [
    "the url's scheme and port",
    isWebSocket(url) && 'its path',
    isSecure(url) && 'the client certificate',
    settings.version !== '3.1.1' && 'version',
  ];
  return new Error(`${why}, before any answer to the login: check ${suspects.filter(Boolean).join(', ')}`, { cause });
}

function startClient(url: string, socket: Socket, options: IClientOptions): MqttClient {
  if (!isWebSocket(url)) return new mqttJs.MqttClient(() => socket, options);
  const wsOptions = { createConnection: () => socket, perMessageDeflate: false };
  return mqttJs.connect(new URL(url).href, { ...options, wsOptions });
}

function clientOptions(
  options: BrokerOptions,
  { version, will }: Attempt,
  password: string | undefined,
): IClientOptions {
  let turn = 0;
  return {
    protocolVersion: version === '5' ? 5 : 4,
    clientId: options.clientId,
    username: options.settings.user,
    password,
    keepalive: Math.ceil(options.settings.keepAlive / 1000),
    will: will && { ...will, payload: Buffer.from(will.payload) },
    properties: version === '5' ? { maximumPacketSize: mostReceivedBytes } : undefined,
    clean: true,
    reconnectPeriod: 0,
    resubscribe: false,
    connectTimeout: 2 * options.timeoutMs,
    // Or it makes 65,536 buffers, one for each packet id.
    writeCache: false,
    messageIdProvider: {
      allocate: () => lastPublishId + 1 + (turn++ % 5000),
      getLastAllocated: () => null,
      register: () => true,
      deallocate() {},
      clear() {},
    },
  };
}

function limitsOf({ properties = {} }: IConnackPacket, { version }: Attempt): BrokerLimits {
  return {
    version,
    receiveMaximum: properties.receiveMaximum || 65_535,
    maximumPacketSize: Math.min(properties.maximumPacketSize || mostPacketBytes, mostPacketBytes),
    maximumQos: properties.maximumQoS === 0 ? 0 : 1,
    retainAvailable: properties.retainAvailable !== false,
  };
}
