// Where each command runs, and what a site must allow its centre for it.
import { requireCentreRight } from '../../../libs/data/link/caller.ts';
import type { CentreRight } from '../../../libs/data/link/site.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import type { Agent } from '../site/agent.ts';

const names = (list: string): ReadonlySet<string> => new Set(list.trim().split(/\s+/));

/** They change nothing, connect to no host that the caller names, and answer with no secret. */
export const watching = names(`
  ValidatePlant DiffPlant ListGenerations ExportGeneration DiffGenerations GetRollout ListRollouts
  ListDrafts GetDraft DiffDraft ListTemplates GetTemplate ListGroups GetGroup ListDevices GetDevice ListDeviceTags
  ListAreas ExportTags GetPlantSchema ListExternalIds
  ListHosts ListFleet GetHealthSummary GetDeviceSnapshot ListMaintenance GetClock ListActivity
  ReadTags ReadTagTree WatchTags BrowseTags BrowseController PageTags SearchTags DescribeTag ReadHistory ExportHistory
  ListAlarms QueryAlarms ListScripts GetScript QueryScriptLog CheckScript ListSharedScripts ListQueues ListParkedMessages
  ListSinks ListSinkDefinitions ListDatabases QueryEvents QueryAudit WhoAmI ListCommands GetCentre
  ListExternalSystems GetExternalSystem ListDatabaseConnections GetDatabaseConnection
  ListNotificationLists GetNotificationList ListSmtpConfigs GetSmtpConfig
`);

export const deploying = names(`
  ApplyPlant RollbackGeneration AbortRollout ScaleGroup CreateDraft UpdateDraft PublishDraft DeleteDraft
  SetTemplate DeleteTemplate SetGroup DeleteGroup SetDevice UpdateDevice DeleteDevice ImportTags ImportTagsToDraft
  SetSharedScript DeleteSharedScript SetSink DeleteSink SetDatabase DeleteDatabase
  CreateExternalSystem UpdateExternalSystem DeleteExternalSystem
  CreateDatabaseConnection UpdateDatabaseConnection DeleteDatabaseConnection
  CreateNotificationList UpdateNotificationList DeleteNotificationList CreateSmtpConfig UpdateSmtpConfig DeleteSmtpConfig
  TestConnection DiscoverTags VerifyDevice TestSink TraceDevice StartMaintenance EndMaintenance
  RetryParkedMessages DiscardParkedMessages
`);

const decides = 'it decides what the centre may do there';
const local = "it is about the caller's own login, which is at the centre";

/** With the reason. */
const neverThroughCentre: ReadonlyMap<string, string> = new Map([
  ['JoinCentre', decides],
  ['LeaveCentre', decides],
  ['SetCentreRights', decides],
  ['Restore', decides],
  ['ChangePassword', local],
  ['CreateLoginLink', local],
]);

/** They are about what runs in a plant, so a centre's own answer would be empty or wrong. */
export const onlyAtSites = names(`
  ListHosts GetDeviceSnapshot ListMaintenance StartMaintenance EndMaintenance TraceDevice ScaleGroup
  TestConnection DiscoverTags VerifyDevice ListSinks TestSink
  ReadTags ReadTagTree WriteTags WatchTags BrowseTags BrowseController PageTags SearchTags DescribeTag
  ExportTags ReadHistory ExportHistory QueryAlarms
  AcknowledgeAlarms ConfirmAlarms CommentAlarms ShelveAlarms UnshelveAlarms EnableAlarms DisableAlarms
  ListScripts QueryScriptLog CallScript ListQueues ListParkedMessages RetryParkedMessages DiscardParkedMessages
`);

export const onlyAtCentre = names(`
  GetTemplateDiff DeployArtifacts DeployInstance DeploySites GetDeploymentStatus ListDeployments AbortDeployment
  ListSiteVersions GetSiteDrift AdoptDrift OverwriteDrift
  ListScopeRules AddScopeRule DeleteScopeRule ListSites GetSite GetSiteHealth UpdateSite
  CreateSite CreateSiteToken DeleteSite
`);

/** A command that is listed nowhere needs the highest right, so a new one opens nothing by oversight. */
export function rightFor(command: string): CentreRight | 'never' {
  if (neverThroughCentre.has(command) || onlyAtCentre.has(command)) return 'never';
  if (watching.has(command)) return 'watch';
  return deploying.has(command) ? 'deploy' : 'write';
}

export type Membership = Pick<Agent, 'site' | 'rights'>;

/** At the site. */
export function requireThroughCentre(membership: Membership, command: string): void {
  const needed = rightFor(command);
  if (needed === 'never') throw neverRouted(command);
  requireCentreRight(membership, needed, command);
}

export function neverRouted(command: string): ManagementError {
  const reason = neverThroughCentre.get(command);
  if (reason === undefined)
    return new ManagementError(
      'BAD_REQUEST',
      `${command} is a command of the centre itself: leave out --site, and "site" in the request`,
    );
  return new ManagementError('UNAUTHORIZED', `${command} cannot be sent to a site through the centre: ${reason}`);
}
