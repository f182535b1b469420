import type { RenderConfig } from '../../joining/own-server.ts';
import { patienceMs, serverBasics } from '../../joining/protocol.ts';
import type { Enrolment } from './membership.ts';

/**
 * A nats-server that dials the centre for each enrolment, from an account of its own. A client logs in to that
 * account with the enrolment's `id` and `localPassword`.
 */
export function leafConfig(enrolments: readonly Enrolment[], localPassword: string): RenderConfig {
  const account = ({ id }: Enrolment): string =>
    `  "${id}": { users: [{ user: "${id}", password: "${localPassword}" }] }`;
  return (file) =>
    [
      ...serverBasics,
      `authorization { timeout: ${patienceMs / 1000} }`,
      'accounts {',
      ...enrolments.map(account),
      '}',
      // To a failed dial the server adds up to as much again, at random.
      'leafnodes { reconnect: "1s", remotes: [',
      ...enrolments.map((each) => leafRemote(each, file)),
      '] }\n',
    ].join('\n');
}

export function leafRemote(enrolment: Enrolment, file: Parameters<RenderConfig>[0]): string {
  const { id, password, address, ca, key, certificate } = enrolment;
  const path = (kind: string, content: string): string => JSON.stringify(file(`${id}.${kind}`, content));
  const files = `ca_file: ${path('ca', ca)}, cert_file: ${path('crt', certificate)}, key_file: ${path('key', key)}`;
  return [
    `  { url: "tls://${id}:${password}@${address}", account: "${id}"`,
    'compression: off',
    'ignore_discovered_servers: true',
    `first_info_timeout: "${patienceMs}ms"`,
    `tls: { handshake_first: true, timeout: ${patienceMs / 1000}, ${files} } }`,
  ].join(', ');
}
