import type { DataFolder, UpState } from './data-folder.ts';

export type Role = NonNullable<UpState['role']>;

/** Undefined for a folder in which nothing has run. */
export function roleOf({ state }: DataFolder): Role | undefined {
  return state.role ?? (state.apiKey === undefined ? undefined : 'plant');
}

/** A folder is a plant's or a centre's for good. */
export function checkRole(folder: DataFolder, role: Role): void {
  const found = roleOf(folder);
  if (found === undefined || found === role) return;
  const [owner, command, other] = found === 'central' ? ['centre', 'central', 'plant'] : ['plant', 'up', 'centre'];
  throw new Error(
    `the data folder ${folder.path('.')} is a ${owner}'s: run it with "tagbridge ${command}", ` +
      `or give the ${other} a folder of its own with --data`,
  );
}
