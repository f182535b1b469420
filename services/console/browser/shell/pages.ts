// Every page of the console. The menus derive from this list.
import type { ComponentChildren, ComponentType } from 'preact';
import { Account } from '../pages/administration/account.tsx';
import { ApiKeys } from '../pages/administration/api-keys.tsx';
import { Certificates } from '../pages/administration/certificates.tsx';
import { ExternalIds } from '../pages/administration/external-ids.tsx';
import { AuditLog, EventLog } from '../pages/administration/logs.tsx';
import { OwnCentre } from '../pages/administration/own-centre.tsx';
import { RoleMappings } from '../pages/administration/role-mappings.tsx';
import { ScopeRules } from '../pages/administration/scope-rules.tsx';
import { Users } from '../pages/administration/users.tsx';
import { CurrentAlarms } from '../pages/alarms/current.tsx';
import { PastAlarms } from '../pages/alarms/past.tsx';
import { Outbox } from '../pages/automation/outbox.tsx';
import { ScriptEditor } from '../pages/automation/script-editor.tsx';
import { SharedScripts } from '../pages/automation/script-table.tsx';
import { ScriptLog, Scripts } from '../pages/automation/scripts.tsx';
import { Deployments, OneDeployment, PastDeployments } from '../pages/centre/deployments.tsx';
import { Site } from '../pages/centre/site.tsx';
import { CentreProcesses, Sites } from '../pages/centre/sites.tsx';
import { Device } from '../pages/configuration/device.tsx';
import { Devices } from '../pages/configuration/devices.tsx';
import { Generations } from '../pages/configuration/generations.tsx';
import { Import } from '../pages/configuration/import.tsx';
import { Publish } from '../pages/configuration/publish.tsx';
import { Template, Templates } from '../pages/configuration/templates.tsx';
import { WorkspaceFrame } from '../pages/configuration/workspace-frame.tsx';
import { Yaml } from '../pages/configuration/yaml.tsx';
import { Connections } from '../pages/connections/connections.tsx';
import { Overview } from '../pages/overview/overview.tsx';
import { Trace } from '../pages/overview/trace.tsx';
import { Sinks } from '../pages/sinks/sinks.tsx';
import { Tags } from '../pages/tags/tags.tsx';
import type { PageProps } from './route.ts';

export interface Page {
  readonly path: string;
  readonly title: string;
  /** The page is offered to those who may run this command. */
  readonly needs: string;
  readonly component: ComponentType<PageProps>;
  /** For a page with no tab of its own: the path of the tab that leads to it. */
  readonly under?: string;
}

export interface Section {
  readonly title: string;
  readonly pages: readonly Page[];
  /** Stays in place while the section's pages change. */
  readonly around?: ComponentType<{ readonly children: ComponentChildren }>;
}

function page(path: string, title: string, needs: string, component: Page['component'], under?: string): Page {
  return { path, title, needs, component, under };
}

/** Of a plant, and of a centre with a site chosen. */
export const sections: readonly Section[] = [
  {
    title: 'Overview',
    pages: [
      page('overview', 'Overview', 'ListHosts', Overview),
      page('trace', 'Trace', 'TraceDevice', Trace, 'overview'),
    ],
  },
  { title: 'Tags', pages: [page('tags', 'Tags', 'PageTags', Tags)] },
  {
    title: 'Alarms',
    pages: [
      page('alarms', 'Current alarms', 'ListAlarms', CurrentAlarms),
      page('alarms/past', 'Past alarms', 'QueryAlarms', PastAlarms),
    ],
  },
  {
    title: 'Automation',
    pages: [
      page('automation', 'Scripts', 'ListScripts', Scripts),
      page('automation/log', 'Script log', 'QueryScriptLog', ScriptLog),
      page('automation/outbox', 'Outbox', 'ListQueues', Outbox),
    ],
  },
  { title: 'Sinks', around: WorkspaceFrame, pages: [page('sinks', 'Sinks', 'ListSinks', Sinks)] },
  {
    title: 'Configuration',
    around: WorkspaceFrame,
    pages: [
      page('devices', 'Devices', 'ListDevices', Devices),
      page('device', 'Device', 'GetDevice', Device, 'devices'),
      page('templates', 'Templates', 'ListTemplates', Templates),
      page('template', 'Template', 'GetTemplate', Template, 'templates'),
      page('scripts', 'Scripts', 'ListSharedScripts', SharedScripts),
      page('script', 'Script', 'ListSharedScripts', ScriptEditor, 'scripts'),
      page('connections', 'Connections', 'ListExternalSystems', Connections),
      page('import', 'Import', 'ImportTagsToDraft', Import),
      page('yaml', 'YAML', 'GetDraft', Yaml),
      page('publish', 'Review and publish', 'DiffDraft', Publish),
      page('generations', 'Generations', 'ListGenerations', Generations),
    ],
  },
  {
    title: 'Administration',
    pages: [
      page('account', 'Account', 'WhoAmI', Account),
      page('certificates', 'Certificates', 'ListCertificates', Certificates),
      page('users', 'Users', 'ListUsers', Users),
      page('roles', 'Role mappings', 'ListRoleMappings', RoleMappings),
      page('keys', 'API keys', 'ListApiKeys', ApiKeys),
      page('external-ids', 'External ids', 'ListExternalIds', ExternalIds),
      page('centre', 'Centre', 'GetCentre', OwnCentre),
      page('audit', 'Audit log', 'QueryAudit', AuditLog),
      page('events', 'Event log', 'QueryEvents', EventLog),
    ],
  },
];

const plantPages = sections.flatMap(({ pages }) => pages);
const asOnPlant = (...paths: string[]): Page[] =>
  paths.flatMap((path) => plantPages.filter((each) => each.path === path));

/** Of a centre with no site chosen. Its own drafts and generations hold the shared definitions. */
export const centreSections: readonly Section[] = [
  {
    title: 'Sites',
    pages: [
      page('sites', 'All sites', 'ListSites', Sites),
      page('site', 'Site', 'GetSite', Site, 'sites'),
      page('processes', 'The centre itself', 'ListFleet', CentreProcesses),
    ],
  },
  { title: 'Alarms', pages: asOnPlant('alarms') },
  {
    title: 'Deployments',
    pages: [
      page('deployments', 'Current', 'ListSiteVersions', Deployments),
      page('deployments/past', 'All deployments', 'ListDeployments', PastDeployments),
      page('deployment', 'Deployment', 'GetDeploymentStatus', OneDeployment, 'deployments/past'),
    ],
  },
  {
    title: 'Shared definitions',
    around: WorkspaceFrame,
    pages: asOnPlant(
      'templates',
      'template',
      'scripts',
      'script',
      'connections',
      'sinks',
      'yaml',
      'publish',
      'generations',
    ),
  },
  {
    title: 'Administration',
    pages: [
      ...asOnPlant('account', 'certificates', 'users', 'roles', 'keys'),
      page('scope-rules', 'Scope rules', 'ListScopeRules', ScopeRules),
      ...asOnPlant('audit', 'events'),
    ],
  },
];
