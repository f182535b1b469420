import { z } from 'zod';
import type { Site } from '../../../libs/data/link/site.ts';
import { isoTime } from '../../../libs/data/management/results.ts';
import type { SiteDetail } from '../../../libs/data/management/sites.ts';
import { version } from '../../../libs/platform/runtime/product.ts';
import { centreOf } from '../central/require.ts';
import { requireSite } from '../management/authorize.ts';
import { type Call, type CommandRole, command, type Topic, topic } from '../management/command.ts';
import { named } from './fields.ts';
import { chosenSites, siteFields, whichSites } from './site-fields.ts';

const site = named('site');

function findSite({ plane, principal }: Call<'centre'>, name: string, role: CommandRole = 'Viewer'): Promise<Site> {
  const { sites } = centreOf(plane);
  requireSite(principal, name, role);
  return sites.get(name);
}

function detailOf({ plane }: Call<'centre'>, found: Site): SiteDetail {
  const { areas, createdAt } = found;
  return { ...centreOf(plane).health.row(found), areas, createdAt: isoTime(createdAt), centreVersion: version };
}

export const sitesTopic: Topic = topic({ title: 'Sites', uses: ['centre'] }, [
  command({
    name: 'ListSites',
    description:
      'At a centre: a row for each site, with `site`, `connected`, `health`, `generation`, `drift`, `version`, `lastSeenAt` and the rest of `GetSiteHealth`.',
    role: 'Viewer',
    payload: z.strictObject(whichSites),
    run: async ({ sites }, call) => (await chosenSites(call, sites)).map(centreOf(call.plane).health.row),
  }),
  command({
    name: 'GetSiteHealth',
    description:
      "A site's last report: `problems`, `devices`, `alarms`, `parkedMessages`, `sinkBacklog`, `generation`, `version`, and what its release `lacks`. It is `stale` while the site is offline.",
    role: 'Viewer',
    payload: z.strictObject({ site }),
    run: async ({ site }, call) => centreOf(call.plane).health.row(await findSite(call, site)),
  }),
  command({
    name: 'GetSite',
    description: "The same, with the site's `areas`, `createdAt` and the `centreVersion`.",
    role: 'Viewer',
    payload: z.strictObject({ site }),
    run: async ({ site }, call) => detailOf(call, await findSite(call, site)),
  }),
  command({
    name: 'UpdateSite',
    description: "Changes a site's description or areas. A key that is left out stays. Answers as `GetSite`.",
    role: 'Admin',
    bySite: true,
    payload: z.strictObject({
      site,
      description: siteFields.description.optional(),
      areas: siteFields.areas.optional(),
    }),
    entity: ({ site }) => `site:${site}`,
    audited: ['description', 'areas'],
    async run({ site, description, areas }, call) {
      await findSite(call, site, 'Admin');
      const changed = await centreOf(call.plane).sites.update(site, (before) => ({
        description: description ?? before.description,
        areas: areas ?? before.areas,
      }));
      return detailOf(call, changed);
    },
  }),
]);
