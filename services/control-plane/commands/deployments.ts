import { z } from 'zod';
import { siteNameField } from '../../../libs/data/management/centre.ts';
import { getKey } from '../../../libs/plant/schema/document.ts';
import { centreOf } from '../central/require.ts';
import { command, type Topic, topic } from '../management/command.ts';
import { definition, generationNumber, named, plantFile } from './fields.ts';

const site = siteNameField;
const starting = {
  note: z.string().max(1000).optional().describe("Why, for the list of deployments and each site's generations."),
  dryRun: z.boolean().default(false).describe('Check every site and say what would change, but change nothing.'),
  force: z.boolean().default(false).describe("Keep a site's generation even if a changed device does not come back."),
  wait: z.boolean().default(false).describe('Answer when it has ended at every site that is online.'),
};
const deploying = {
  ...starting,
  overwrite: z
    .union([z.boolean(), z.record(z.string(), generationNumber)])
    .default(false)
    .describe('Replace drift: all that the centre knows of, or by site the generation that you saw.'),
};
const seen = generationNumber.optional().describe("The centre's generation that you saw. Refused if another is live.");
const choice = {
  site,
  generation: generationNumber.optional().describe("The site's generation that you saw. Refused if it runs another."),
};
const whichDeployment = z.strictObject({
  deployment: z.int().min(1).optional().describe('Its number. Default: the latest.'),
});

const changesSites = { role: 'Deployment', bySite: true, slow: true, auditedResult: ['deployment'] } as const;
const answers = 'Answers `{ deployment, changed, shared, sites, status }`.';
const siteEntity = (payload: { readonly site: string }): string => `site:${payload.site}`;

function deploymentEntity(_payload: unknown, result: unknown): string {
  const number = getKey(result, 'deployment');
  return typeof number === 'number' ? `deployment:${number}` : 'deployments';
}

export const deploymentsTopic: Topic = topic({ title: 'Deployments to sites', uses: ['centre'] }, [
  command({
    name: 'DeployArtifacts',
    description: `At a centre: lays its live shared definitions over what the sites run, one site first and then in waves. ${answers}`,
    ...changesSites,
    payload: z.strictObject({
      sites: z.array(site).min(1).optional().describe('The first tries the change. Default: all where you may deploy.'),
      only: z
        .array(named('definition'))
        .min(1)
        .max(1000)
        .optional()
        .describe('Kinds, such as `sinks`, and definitions, such as `templates/pump`. Default: all.'),
      generation: seen,
      ...deploying,
    }),
    entity: deploymentEntity,
    audited: ['sites', 'only', 'note', 'dryRun', 'overwrite', 'force'],
    run: (payload, call) => centreOf(call.plane).deployments.deployArtifacts(payload, call),
  }),
  command({
    name: 'DeployInstance',
    description: `At a centre: brings the templates of one device at one site up to the centre's, or adds the device. ${answers}`,
    ...changesSites,
    payload: z.strictObject({
      site,
      device: named('device'),
      group: named('group').optional().describe("With `definition`: the site's group that the device is in."),
      definition: definition('Adds or replaces the device. As in a plant file.').optional(),
      generation: seen,
      ...deploying,
    }),
    entity: ({ site, device }) => `site:${site}/device:${device}`,
    audited: ['group', 'note', 'dryRun', 'overwrite', 'force'],
    run: (payload, call) => centreOf(call.plane).deployments.deployInstance(payload, call),
  }),
  command({
    name: 'DeploySites',
    description: `At a centre: deploys a plant file to each site, with the shared file, which becomes the centre's next generation. ${answers}`,
    ...changesSites,
    payload: z.strictObject({
      shared: z
        .strictObject(plantFile)
        .optional()
        .describe('The shared definitions. Without them, each site gets its own file alone.'),
      sites: z
        .record(z.string(), z.strictObject(plantFile))
        .refine((sites) => Object.keys(sites).length > 0, 'name at least one site')
        .describe("Each site's plant file, by the site's name."),
      ...deploying,
    }),
    entity: deploymentEntity,
    audited: ['note', 'dryRun', 'overwrite', 'force'],
    run: (payload, call) => centreOf(call.plane).deployments.deploySites(payload, call),
  }),
  command({
    name: 'GetDeploymentStatus',
    description: "At a centre: one deployment, with each site's `state`, `wave`, `generation` and `error`.",
    role: 'Viewer',
    payload: whichDeployment,
    run: ({ deployment }, { plane, principal }) => centreOf(plane).deployments.status(deployment, principal),
  }),
  command({
    name: 'ListDeployments',
    description: 'At a centre: the recent deployments, oldest first, each with the number of sites in each state.',
    role: 'Viewer',
    run: (_, { plane, principal }) => centreOf(plane).deployments.list(principal),
  }),
  command({
    name: 'AbortDeployment',
    description:
      'At a centre: stops a deployment and puts its sites back. Of one that has completed, it lets the pending sites off.',
    role: 'Deployment',
    bySite: true,
    payload: whichDeployment,
    entity: deploymentEntity,
    audited: ['deployment'],
    run: ({ deployment }, { plane, principal }) => centreOf(plane).deployments.abort(deployment, principal),
  }),
  command({
    name: 'ListSiteVersions',
    description: 'At a centre: the deployment and the shared generation that each site runs, and what it `awaits`.',
    role: 'Viewer',
    run: (_, { plane, principal }) => centreOf(plane).deployments.versions(principal),
  }),
  command({
    name: 'GetSiteDrift',
    description: 'At a centre: how a site differs from its baseline, and who changed it.',
    role: 'Viewer',
    slow: true,
    payload: z.strictObject({ site }),
    run: ({ site }, { plane, principal }) => centreOf(plane).deployments.drift(site, principal),
  }),
  command({
    name: 'AdoptDrift',
    description: 'At a centre: makes what a site runs its baseline. Nothing changes at the site.',
    ...changesSites,
    payload: z.strictObject(choice),
    entity: siteEntity,
    auditedResult: ['generation', 'author'],
    run: (payload, { plane, principal }) => centreOf(plane).deployments.adopt(payload, principal),
  }),
  command({
    name: 'OverwriteDrift',
    description: `At a centre: deploys a site's baseline over its drift. ${answers}`,
    ...changesSites,
    payload: z.strictObject({ ...choice, ...starting }),
    entity: siteEntity,
    audited: ['generation', 'note', 'dryRun', 'force'],
    run: (payload, call) => centreOf(call.plane).deployments.overwrite(payload, call),
  }),
]);
