// LmxProxy's apikeys.json.
import { readFile } from 'node:fs/promises';
import type { Logger } from 'pino';
import { z } from 'zod';
import { decodeText } from '../../core/text/decode.ts';
import { messageOf } from '../../core/values/status.ts';
import { type ApiKeys, digestOf, findKey, type UsableKey } from '../../security/auth/api-keys.ts';
import { keyRoles } from '../../security/auth/principal.ts';

export interface KeyFile extends ApiKeys {
  /** How many keys of the file are in force, and why its present content is not. */
  report(): { readonly path: string; readonly keys: number; readonly error: string | undefined };
}

const pollMs = 500;

/** .NET reads JSON keys whatever their case. */
function anyCase<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.infer<z.ZodObject<Shape>>> {
  const spell = (key: string): string =>
    Object.keys(shape).find((known) => known.toLowerCase() === key.toLowerCase()) ?? key;
  const respell = (value: unknown): unknown =>
    typeof value === 'object' && value !== null && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).map(([key, item]) => [spell(key), item]))
      : value;
  return z.preprocess(respell, z.object(shape));
}

const fileSchema = anyCase({
  ApiKeys: z.array(
    anyCase({
      Key: z.string().regex(/^[!-~]([ -~]{0,510}[!-~])?$/, 'must be 1 to 512 printable ASCII characters'),
      Description: z.string().nullish(),
      Role: z.preprocess(
        (role) => keyRoles.find((known) => known.toLowerCase() === String(role).toLowerCase()),
        z.enum(keyRoles),
      ),
      // No default, or a misspelt `Enabled: false` would leave the key in force.
      Enabled: z.boolean(),
    }),
  ),
});

/** The enabled keys. No error quotes the file. */
export function parseKeyFile(bytes: Uint8Array): UsableKey[] {
  const text = decodeText(bytes);
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    throw new Error(`it is not JSON${/ \(line \d+ column \d+\)$/.exec(messageOf(error))?.[0] ?? ''}`);
  }
  const parsed = fileSchema.safeParse(json);
  if (!parsed.success) {
    const issues = parsed.error.issues.slice(0, 5);
    throw new Error(
      issues.map(({ path, message }) => `${z.core.toDotPath(path) || 'the file'}: ${message}`).join('; '),
    );
  }
  const secrets = new Set<string>();
  const names = new Set<string>();
  return parsed.data.ApiKeys.flatMap(({ Key, Description, Role, Enabled }, index) => {
    if (secrets.has(Key)) throw new Error(`ApiKeys[${index}].Key: an earlier entry has the same key`);
    secrets.add(Key);
    // A session belongs to a name, so no two keys share one.
    let name = `file:${Description?.replaceAll(Key, '…').slice(0, 100) || index + 1}`;
    while (names.has(name)) name += `#${index + 1}`;
    names.add(name);
    return Enabled ? [{ digest: digestOf(Key), identity: { name, roles: [Role] } }] : [];
  });
}

/**
 * Adds the file's keys to the plant's. The file is read again by its path twice a second: a watch would follow the
 * old inode when an editor renames or Kubernetes swaps a symlink.
 */
export async function withKeyFile(plant: ApiKeys, path: string, log: Pick<Logger, 'info' | 'error'>): Promise<KeyFile> {
  const listeners = new Set<() => void>();
  let usable: UsableKey[] = [];
  let loaded: Buffer | undefined;
  let error: string | undefined;
  let timer: NodeJS.Timeout | undefined;
  let closed = false;

  async function load(): Promise<void> {
    try {
      const bytes = await readFile(path);
      const digest = digestOf(bytes.toString('latin1'));
      if (error !== undefined || !loaded?.equals(digest)) {
        usable = parseKeyFile(bytes);
        loaded = digest;
        error = undefined;
        log.info({ path, keys: usable.length }, 'loaded the API key file');
        for (const listener of listeners) listener();
      }
    } catch (cause) {
      const why = messageOf(cause);
      if (why !== error)
        log.error({ path }, `cannot use the API key file, so its ${usable.length} last good keys stay: ${why}`);
      error = why;
    }
    if (!closed) timer = setTimeout(load, pollMs).unref();
  }
  await load();

  return {
    authenticate(secret) {
      const listed = findKey(usable, secret);
      return plant.authenticate(secret) ?? listed;
    },
    onChange(listener) {
      const stop = plant.onChange(listener);
      listeners.add(listener);
      return () => {
        stop();
        listeners.delete(listener);
      };
    },
    report: () => ({ path, keys: usable.length, error }),
    close() {
      closed = true;
      clearTimeout(timer);
      plant.close();
    },
  };
}
