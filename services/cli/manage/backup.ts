import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { failAs } from '../../../libs/core/values/status.ts';
import { type BackupOptions, backUp } from '../../../libs/data/backup/backup.ts';
import { type BackupHeader, type BackupLine, readBackup } from '../../../libs/data/backup/format.ts';
import {
  checkBackup,
  checkRoleOfBackup,
  type RestoreResult,
  restore as restoreInto,
} from '../../../libs/data/backup/restore.ts';
import type { Bus } from '../../../libs/platform/bus/types.ts';
import { createLogger } from '../../../libs/platform/runtime/log.ts';
import { createAuditLog } from '../../../libs/security/audit/audit-log.ts';
import { forwardSpools, spoolFolder } from '../../../libs/security/audit/forward.ts';
import { joiningBucket } from '../../control-plane/stores.ts';
import { UsageError } from '../errors.ts';
import { printLine, printResult } from '../output.ts';
import { layout } from '../services.ts';
import { DataFolder } from '../up/data-folder.ts';
import { keepCentre, readCentre, roleOf } from '../up/role.ts';
import { connect, send } from './connect.ts';
import type { GatewayOptions } from './options.ts';
import { saveBackup } from './save-backup.ts';
import { withStoredState } from './stored-state.ts';

export async function backup(
  file: string,
  options: GatewayOptions & BackupOptions & { readonly force?: boolean },
): Promise<void> {
  const { serverKey } = options;
  if (!options.force && existsSync(file)) throw new Error(`${file} exists: choose another name, or pass --force`);
  if (!options.url && !existsSync(join(options.data, 'nats'))) {
    throw new Error(`no gateway has run in ${resolve(options.data)}: name one with --data or --url`);
  }
  const fromFolder = async (bus: Bus): Promise<RestoreResult> => {
    const kept = await readCentre(new DataFolder(options.data));
    return saveBackup(backUp(bus, layout, { serverKey, centre: kept && { sitePort: kept.sitePort } }), file);
  };
  const counts =
    (await whileStopped('Backup', options, fromFolder)) ??
    (await saveBackup((await connect(options)).stream<BackupLine>('Backup', { serverKey }), file));
  report(`Saved ${file}`, file, counts, options);
  if (options.json) return;
  if (await holdsLinkKey(file)) {
    printLine(
      'It holds the private key by which a centre and its sites know each other: keep it as you would a password.',
    );
  }
  if (serverKey) return;
  printLine("The OPC UA server's key is left out, so after a restore clients must trust a new one: see --server-key.");
}

async function holdsLinkKey(file: string): Promise<boolean> {
  for await (const { kind, store } of readBackup(await readFile(file))) {
    if (store === joiningBucket.name) return true;
    if (kind === 'entry') break;
  }
  return false;
}

export async function restore(file: string, options: GatewayOptions): Promise<void> {
  if (options.site !== undefined)
    throw new UsageError('a site is not restored through its centre: run this at the site');
  const bytes = await readFile(file).catch(failAs(`cannot read ${file}`));
  let centre: BackupHeader['centre'];
  const found = options.url ? undefined : await roleOf(new DataFolder(options.data));
  await checkBackup(layout, bytes, (header) => {
    if (found) checkRoleOfBackup(header, found);
    centre = header.centre;
  });
  // First, so that a restore that is interrupted leaves no centre's state in what looks like a plant's folder.
  if (centre && !found && !options.url) await keepCentre(new DataFolder(options.data), centre);
  const counts =
    (await whileStopped('Restore', options, (bus) => restoreInto(bus, layout, bytes, centre ? 'central' : 'plant'))) ??
    (await send<RestoreResult>(options, 'Restore', { file: bytes.toString('base64') }));
  report(`Restored ${file}`, file, counts, options);
}

/** Works on the data folder itself. Undefined if there is a running gateway to ask instead. */
async function whileStopped<T>(
  action: string,
  { url, data, site }: GatewayOptions,
  work: (bus: Bus) => Promise<T>,
): Promise<T | undefined> {
  if (url || site !== undefined) return undefined;
  return withStoredState(data, async (bus) => {
    await forwardSpools(bus, join(data, spoolFolder));
    const result = await work(bus);
    const entry = { user: `uid:${process.getuid?.() ?? 'unknown'}`, via: 'data-folder', entity: 'backup' };
    await createAuditLog(bus, createLogger('cli', 'silent')).record({ ...entry, action, outcome: 'OK' });
    return result;
  });
}

function report(what: string, file: string, counts: RestoreResult, options: GatewayOptions): void {
  const text = `${what}: ${counts.records} records, ${counts.blobs} blobs, ${counts.entries} log entries.`;
  printResult({ file, ...counts }, text, options);
}
