/** `host:port`, with an IPv6 address in brackets. */
export function hostPort(host: string, port: number): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** The reverse of `hostPort`. Undefined unless the text is a host's name or address, and a port from 1 to 65535. */
export function splitHostPort(text: string): { readonly host: string; readonly port: number } | undefined {
  const [, given = '', digits] = /^(\[[\da-f:]+\]|[\w-]{1,63}(?:\.[\w-]{1,63})*\.?):(\d{1,5})$/i.exec(text) ?? [];
  const host = given.length > 253 ? undefined : URL.parse(`http://${given}`)?.hostname;
  const port = Number(digits);
  if (host === undefined || port < 1 || port > 65535) return undefined;
  // Programs differ in what they make of 127.1, or of an IPv4 address in the form of IPv6.
  if (!host.startsWith('[')) return host === given.toLowerCase() ? { host, port } : undefined;
  return host.startsWith('[::ffff:') ? undefined : { host: host.slice(1, -1), port };
}
