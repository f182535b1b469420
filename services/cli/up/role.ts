// A data folder is a plant's or a centre's for good.
import { existsSync } from 'node:fs';
import { centreFile, type DataFolder } from './data-folder.ts';
import { parseJson } from './files.ts';

export interface KeptCentre {
  /** Where it last listened for its sites. */
  readonly sitePort?: number | undefined;
  readonly demo?: boolean | undefined;
}

/** Undefined unless the folder is a centre's. */
export async function readCentre(folder: DataFolder): Promise<KeptCentre | undefined> {
  const bytes = await folder.read(centreFile);
  return bytes && (parseJson<KeptCentre>(bytes) ?? {});
}

export function keepCentre(folder: DataFolder, centre: KeptCentre): Promise<void> {
  return folder.withRoom(() => folder.write(centreFile, `${JSON.stringify(centre, null, 2)}\n`));
}

/** Undefined for a folder in which nothing has run. */
export async function roleOf(folder: DataFolder): Promise<'plant' | 'central' | undefined> {
  if (await readCentre(folder)) return 'central';
  return existsSync(folder.path('nats')) ? 'plant' : undefined;
}

export async function checkRole(folder: DataFolder, role: 'plant' | 'central'): Promise<void> {
  const found = await roleOf(folder);
  if (found === undefined || found === role) return;
  const [owner, command, other] = found === 'central' ? ['centre', 'central', 'plant'] : ['plant', 'up', 'centre'];
  throw new Error(
    `the data folder ${folder.path('.')} is a ${owner}'s: run it with "tagbridge ${command}", ` +
      `or give the ${other} a folder of its own with --data`,
  );
}
