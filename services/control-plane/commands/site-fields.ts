// The payload keys that describe a site or choose among sites.
import { z } from 'zod';
import type { Site } from '../../../libs/data/link/site.ts';
import { pathProblem } from '../../../libs/plant/schema/names.ts';
import { centreOf } from '../central/require.ts';
import { requireSite, visibleSites } from '../management/authorize.ts';
import type { Call, CommandRole } from '../management/command.ts';
import { named } from './fields.ts';

const area = z.string().superRefine((given, context) => {
  const message = pathProblem(given);
  if (message !== undefined) context.addIssue({ code: 'custom', message });
});

export const siteFields = {
  description: z.string().max(1000).describe('What the site is.'),
  areas: z
    .array(area)
    .max(500)
    .overwrite((areas) => [...new Set(areas)])
    .describe('Its areas, such as `hall-a/line1`. Those that its devices name need not be listed.'),
};

export const whichSites = {
  sites: z.array(named('site')).min(1).max(10_000).optional().describe('At a centre: only these sites.'),
};

/** Whether the answer is about sites. A plant that is asked for some refuses, in `chosenSites`. */
export function asksForSites({ plane }: Call<'centre'>, names: readonly string[] | undefined): boolean {
  return plane.centre !== undefined || names !== undefined;
}

/** Those named, or else all that the caller may see, by name. */
export async function chosenSites(
  { plane, principal }: Call<'centre'>,
  names: readonly string[] | undefined,
  role: CommandRole = 'Viewer',
): Promise<Site[]> {
  const { sites } = centreOf(plane);
  if (names === undefined) return visibleSites(principal, sites.list(), role);
  for (const name of names) requireSite(principal, name, role);
  const chosen: Site[] = [];
  for (const name of [...new Set(names)].sort((a, b) => a.localeCompare(b))) chosen.push(await sites.get(name));
  return chosen;
}
