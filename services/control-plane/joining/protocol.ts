// What a site says at the centre's port apart from the link itself: one line of JSON each way, under an ALPN name of
// its own. The two may be a release apart, so the schemas take keys that they do not know.
import type { Duplex } from 'node:stream';
import { z } from 'zod';
import { centreAddressField, siteNameField } from '../../../libs/data/management/centre.ts';

export const joinProtocol = 'tagbridge-join/1';
/** For a handshake, and then for the answer. */
export const patienceMs = 20_000;
const longestLine = 16_384;

/** In each site's own account. */
export const linkSubjects = {
  up: 'link.up',
  down: 'link.down',
  /** The centre answers with one byte: 1 once it hears the site. */
  probe: 'link.probe',
} as const;

/** What both ends' servers have in their configuration. Pings find a dead link after 30 to 40 s. */
export const serverBasics = [
  'listen: "127.0.0.1:-1"',
  'no_system_account: true',
  'max_payload: 256KB',
  'ping_interval: "10s"',
  'ping_max: 3',
  'write_deadline: "40s"',
];

const applicant = {
  /** The key to certify, as PEM. */
  publicKey: z.string().max(1024),
  /** What the site dials. The port's certificate must name that host. */
  address: centreAddressField,
};

export const doorRequest = z.discriminatedUnion('ask', [
  z.object({ ask: z.literal('join'), site: siteNameField, secret: z.string().max(256), ...applicant }),
  // For these two, the site shows its certificate.
  z.object({ ask: z.literal('check'), ...applicant }),
  z.object({ ask: z.literal('leave'), wasLinked: z.boolean() }),
]);
export type DoorRequest = z.infer<typeof doorRequest>;

export const refusal = z.object({
  /** `token`, `removed`, `replaced`, `duplicate`, `unsupported` or `failed`. Only `failed` may pass by itself. */
  refused: z.string(),
  message: z.string(),
});

export class Refusal extends Error {
  override readonly name = 'Refusal';
  readonly kind: string;

  constructor(kind: string, message: string) {
    super(message);
    this.kind = kind;
  }
}

/** These go into a server's configuration. */
const word = z.string().regex(/^[\w-]{1,128}$/);

export const joinAnswer = z.object({ id: word, password: word, certificate: z.string() });
export type JoinAnswer = z.infer<typeof joinAnswer>;

export const checkAnswer = z.object({
  /** For the request's key, if it was time for a new one. The centre's clock alone decides that. */
  certificate: z.string().optional(),
  checkInMs: z.number(),
  /** Whether the centre hears a gateway under this identity. */
  linked: z.boolean(),
});
export type CheckAnswer = z.infer<typeof checkAnswer>;

/** Undefined for a line that is no JSON. */
export function readLine(socket: Duplex): Promise<unknown> {
  return new Promise((resolve, reject) => {
    let text = '';
    const take = (chunk: string): void => {
      text += chunk;
      const end = text.indexOf('\n');
      if (end < 0 && text.length <= longestLine) return;
      socket.off('data', take).pause();
      try {
        resolve(JSON.parse(text.slice(0, Math.max(end, 0))));
      } catch {
        resolve(undefined);
      }
    };
    socket.setEncoding('utf8').on('data', take).on('error', reject);
    socket.once('close', () => reject(new Error('the connection closed without an answer')));
  });
}
