import { z } from 'zod';
import { centreRights } from '../../../libs/data/link/site.ts';
import {
  type CentreLeaving,
  type CentreStatus,
  centreAddressField,
  type SiteRemoval,
  type SiteToken,
  siteNameField,
} from '../../../libs/data/management/centre.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { dayMs } from '../../../libs/platform/bus/layout.ts';
import { centreOf } from '../central/require.ts';
import type { Parts } from '../control-plane.ts';
import { requireSite } from '../management/authorize.ts';
import { command, type Topic, topic } from '../management/command.ts';
import { promptly } from '../promptly.ts';
import { describeStanding, joiningKey } from '../site/uplink/membership.ts';
import { uplinkSettings } from '../site/uplink/settings.ts';
import type { Uplink } from '../site/uplink/uplink.ts';
import { siteFields } from './site-fields.ts';

const site = siteNameField.describe("The site's name.");
const siteEntity = (payload: { readonly site: string }): string => `site:${payload.site}`;
const lasting = 'a token lasts from 1 s to 365 days';
const validForMs = z
  .int()
  .min(1000, lasting)
  .max(365 * dayMs, lasting)
  .default(dayMs)
  .describe('The token expires after this long.');
const allow = z
  .enum(centreRights)
  .describe('What the centre may do here: `watch`, also `deploy`, or also `write` to tags.');
const joining = () => import('../site/uplink/join.ts');

function taken(name: string): ManagementError {
  const mend = `"tagbridge sites token ${name}" gives a new token for it`;
  return new ManagementError('EXISTS', `there is already a site named "${name}": ${mend}`);
}

function uplinkOf({ uplink }: Parts<'uplink'>): Uplink {
  if (uplink !== undefined) return uplink;
  throw new ManagementError('BAD_REQUEST', 'this is a centre, and only a plant can join one: run this at the plant');
}

export const joiningTopic: Topic = topic({ title: 'Joining', uses: ['centre', 'uplink', 'context'] }, [
  command({
    name: 'CreateSite',
    description: 'At a centre: adds a site. Answers `{ site, token, expiresAt, address }`. The token works once.',
    role: 'Admin',
    payload: z.strictObject({
      site,
      description: siteFields.description.optional(),
      areas: siteFields.areas.optional(),
      validForMs,
    }),
    entity: siteEntity,
    audited: ['description', 'areas'],
    auditedResult: ['expiresAt'],
    async run({ site: name, description = '', areas = [], validForMs }, { plane, principal }): Promise<SiteToken> {
      const { sites, door } = centreOf(plane);
      requireSite(principal, name, 'Admin');
      // Their files in a checkout would be one file on Windows and macOS.
      const alike = sites.list().find((each) => each.name !== name && each.name.toLowerCase() === name.toLowerCase());
      if (alike !== undefined) throw taken(alike.name);
      const created = await sites.create(name, { description, areas }).catch((error: unknown) => {
        throw error instanceof ManagementError && error.code === 'EXISTS' ? taken(name) : error;
      });
      return door.createToken(created, validForMs);
    },
  }),
  command({
    name: 'CreateSiteToken',
    description:
      'At a centre: a new token for a site, in place of any unused one. When a gateway joins with it, the one before is cut off.',
    role: 'Admin',
    payload: z.strictObject({ site, validForMs }),
    entity: siteEntity,
    auditedResult: ['expiresAt'],
    async run({ site: name, validForMs }, { plane, principal }): Promise<SiteToken> {
      const { sites, door } = centreOf(plane);
      requireSite(principal, name, 'Admin');
      return door.createToken(await sites.get(name), validForMs);
    },
  }),
  command({
    name: 'DeleteSite',
    description: 'At a centre: removes a site and cuts it off. Its plant runs on.',
    role: 'Admin',
    payload: z.strictObject({ site }),
    entity: siteEntity,
    async run({ site: name }, { plane, principal }): Promise<SiteRemoval> {
      const { sites, door } = centreOf(plane);
      requireSite(principal, name, 'Admin');
      await sites.get(name);
      await door.revoke(name);
      await sites.delete(name);
      return { site: name, removed: true };
    },
  }),
  command({
    name: 'JoinCentre',
    description:
      'At a plant: joins the centre that made the token. Answers as GetCentre does, once linked or after 25 s.',
    role: 'Admin',
    slow: true,
    payload: z.strictObject({
      token: z.string().max(4096).describe('From CreateSite or CreateSiteToken.'),
      allow: allow.default('deploy'),
      address: centreAddressField.optional().describe("The host:port to dial, in place of the token's."),
    }),
    entity: () => 'centre',
    audited: ['allow'],
    auditedResult: ['site', 'address'],
    async run(request, { plane, signal }): Promise<CentreStatus> {
      const uplink = uplinkOf(plane);
      const { joinCentre, untilLinked } = await joining();
      return untilLinked(uplink, await joinCentre(uplink, request, signal), signal);
    },
  }),
  command({
    name: 'LeaveCentre',
    description:
      'At a site: leaves the centre, and runs on with what it has. Answers `{ left, site, told }`; `told` is whether the centre knows.',
    role: 'Admin',
    entity: () => 'centre',
    auditedResult: ['left', 'site', 'told'],
    async run(_, { plane }): Promise<CentreLeaving> {
      const uplink = uplinkOf(plane);
      return (await joining()).leaveCentre(uplink, uplinkSettings.parse(plane.context.settings).joinToken);
    },
  }),
  command({
    name: 'GetCentre',
    description:
      'Whether this plant has a centre, and how the link stands: `{ joined, connected, state, detail, since, site, address, allow, joinedAt, certificateExpiresAt }`.',
    role: 'Viewer',
    async run(_, { plane: { uplink } }): Promise<CentreStatus> {
      if (uplink === undefined) return describeStanding(undefined, undefined);
      // A join or a leave at the other control plane may not have reached this one's memory yet.
      const reading = uplink.bucket.get(joiningKey);
      return uplink.status((await promptly(reading)) ? ((await reading)?.value ?? {}) : uplink.joining);
    },
  }),
  command({
    name: 'SetCentreRights',
    description: 'At a site: sets what the centre may do here. Answers as GetCentre does.',
    role: 'Admin',
    payload: z.strictObject({ allow }),
    entity: () => 'centre',
    audited: ['allow'],
    async run(payload, { plane }): Promise<CentreStatus> {
      const uplink = uplinkOf(plane);
      return uplink.status(await (await joining()).setCentreRights(uplink, payload.allow));
    },
  }),
]);
