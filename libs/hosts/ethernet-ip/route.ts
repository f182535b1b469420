// The way from the Ethernet port that the gateway talks to, to the controller. It imports no socket code.
import { z } from 'zod';
import { hostPort } from '../../core/text/host-port.ts';
import { messageOf } from '../../core/values/status.ts';
import { padToWords } from './bytes.ts';

const portNames: Readonly<Record<string, string>> = { backplane: '1', bp: '1', enet: '2' };
const maxHops = 16;

/** `1,2,2,10.0.0.9,1,0`: pairs of a port to leave by and the slot, node or IP address to go to. */
export function encodeRoute(text: string): Buffer {
  const parts = text.trim() === '' ? [] : text.split(/[,/]/).map((part) => part.trim().toLowerCase());
  if (parts.length % 2 === 1 || parts.length > maxHops * 2) {
    throw new Error(`a path is up to ${maxHops} pairs of a port and an address, such as "1,0" for slot 0`);
  }
  const hops: Buffer[] = [];
  for (let at = 0; at < parts.length; at += 2) {
    const [name = '', link = ''] = parts.slice(at, at + 2);
    const port = Number(Object.hasOwn(portNames, name) ? portNames[name] : /^\d+$/.exec(name)?.[0]);
    if (!(port >= 1 && port <= 14)) throw new Error(`"${name}" is no port: use 1 (backplane), 2 (network), up to 14`);
    if (/^\d+$/.test(link) && Number(link) <= 255) {
      hops.push(Buffer.of(port, Number(link)));
    } else if (z.ipv4().safeParse(link).success) {
      hops.push(padToWords(Buffer.of(port | 0x10, link.length, ...Buffer.from(link))));
    } else {
      throw new Error(`"${link}" is neither a slot or node from 0 to 255 nor an IPv4 address`);
    }
  }
  return Buffer.concat(hops);
}

/** The device keys of every protocol that runs over EtherNet/IP. */
export const sessionKeys = {
  host: z.string().min(1).describe('The name or IP address of the controller or of its Ethernet module.'),
  port: z.int().min(1).max(65535).default(44818).describe('The TCP port.'),
  path: z
    .string()
    .superRefine((text, context) => {
      try {
        encodeRoute(text);
      } catch (error) {
        context.addIssue({ code: 'custom', message: messageOf(error) });
      }
    })
    .optional()
    .describe('The route from that port to the controller, as pairs of port and address: "1,2,2,10.0.0.9,1,0".'),
};

export function formatTarget(host: string, port: number, route: string): string {
  return hostPort(host, port) + (route === '' ? '' : ` path ${route}`);
}
