// A plant names both a secret and the host that gets it. Were the gateway's own credentials among the secrets, whoever
// may deploy one device could have them sent anywhere, and then write to any tag.
import { existsSync } from 'node:fs';
import { realpath } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';

/** Within the data folder of any `up`. */
const keptByUp = /^(context\.json|up\.json|nats\.conf|(nats|last-good|damaged)[/\\]|tls[/\\].*\.key)/i;
/** Every process's environment, and a pod's token for the Kubernetes API. */
const keptBySystem = /^(\/proc|(\/var)?\/run\/secrets\/kubernetes\.io)\//;
/** Where a control plane has the keys of a link between a site and a centre, while its nats-server reads them. */
const keptByLink = /[/\\]tagbridge-link-\w{6}[/\\]/i;
const variablesOfFiles = [
  'TAGBRIDGE_SETTINGS',
  'TAGBRIDGE_API_KEYS_FILE',
  'TAGBRIDGE_OPCUA_KEY_FILE',
  'TAGBRIDGE_TLS_KEY',
  'KUBECONFIG',
];

export function isOwnVariable(name: string): boolean {
  return /^TAGBRIDGE_/i.test(name);
}

/** `path` is absolute, with its links followed. */
export async function isOwnFile(path: string): Promise<boolean> {
  if (keptBySystem.test(path) || keptByLink.test(path)) return true;
  for (let inner = path, folder = dirname(path); folder !== inner; inner = folder, folder = dirname(folder)) {
    if (keptByUp.test(relative(folder, path)) && existsSync(join(folder, 'up.lock'))) return true;
  }
  const named = variablesOfFiles.flatMap((variable) => process.env[variable] || []);
  return (await Promise.all(named.map((file) => realpath(file).catch(() => undefined)))).includes(path);
}
