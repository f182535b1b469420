/** `host:port`, with an IPv6 address in brackets. */
export function hostPort(host: string, port: number): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** The reverse of `hostPort`. Undefined unless the text is a host's name or address, and a port from 1 to 65535. */
export function splitHostPort(text: string): { readonly host: string; readonly port: number } | undefined {
  const [, v6, name, digits] = /^(?:\[([\da-f:.]{2,45})\]|(\w[\w.-]{0,252})):(\d{1,5})$/i.exec(text) ?? [];
  const host = v6 ?? name;
  const port = Number(digits);
  if (host === undefined || port < 1 || port > 65535 || !URL.canParse(`http://${text}`)) return undefined;
  return { host: host.toLowerCase(), port };
}
