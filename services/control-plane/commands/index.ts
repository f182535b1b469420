import { command, describeCommands, type Registry, type Topic, topic } from '../management/command.ts';
import { apiKeysTopic } from './access/api-keys.ts';
import { certificatesTopic } from './access/certificates.ts';
import { directoryTopic } from './access/directory.ts';
import { rightsTopic } from './access/explain.ts';
import { scopeRulesTopic } from './access/scope-rules.ts';
import { usersTopic } from './access/users.ts';
import { alarmsTopic } from './alarms.ts';
import { automationTopic } from './automation.ts';
import { backupTopic } from './backup.ts';
import { clockTopic } from './clock.ts';
import { connectionsTopic } from './connections.ts';
import { consoleTopic } from './console.ts';
import { deploymentsTopic } from './deployments.ts';
import { designingTopic } from './designing.ts';
import { devicesTopic } from './devices.ts';
import { draftsTopic } from './drafts.ts';
import { externalIdsTopic } from './external-ids.ts';
import { generationsTopic } from './generations.ts';
import { groupsTopic } from './groups.ts';
import { historyTopic } from './history.ts';
import { importTopic } from './import.ts';
import { joiningTopic } from './joining.ts';
import { logsTopic } from './logs.ts';
import { maintenanceTopic } from './maintenance.ts';
import { rolloutsTopic } from './rollouts.ts';
import { sharedScriptsTopic } from './shared-scripts.ts';
import { sinksTopic } from './sinks.ts';
import { sitesTopic } from './sites.ts';
import { statusTopic } from './status.ts';
import { tagSearchTopic } from './tag-search.ts';
import { tagsTopic } from './tags.ts';
import { templatesTopic } from './templates.ts';
import { traceTopic } from './trace.ts';

const commandsTopic: Topic = topic({ title: 'Commands', uses: [] }, [
  command({
    name: 'ListCommands',
    description: 'Every command, with its role and the JSON Schema of its payload.',
    role: 'User',
    run: () => describeCommands(registry),
  }),
]);

/** The route, /openapi.json, docs/management-api.md and `tagbridge manage` all derive from this list. */
export const registry: Registry = [
  generationsTopic,
  rolloutsTopic,
  draftsTopic,
  templatesTopic,
  groupsTopic,
  devicesTopic,
  importTopic,
  designingTopic,
  externalIdsTopic,
  statusTopic,
  sitesTopic,
  maintenanceTopic,
  traceTopic,
  clockTopic,
  tagsTopic,
  tagSearchTopic,
  historyTopic,
  alarmsTopic,
  automationTopic,
  sharedScriptsTopic,
  connectionsTopic,
  sinksTopic,
  joiningTopic,
  deploymentsTopic,
  logsTopic,
  usersTopic,
  apiKeysTopic,
  directoryTopic,
  scopeRulesTopic,
  certificatesTopic,
  rightsTopic,
  consoleTopic,
  backupTopic,
  commandsTopic,
];
