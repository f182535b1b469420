import { errorCodes } from '../libs/data/management/error.ts';
import type { CommandRow } from '../libs/data/management/results.ts';
import { payloadKeys } from '../services/cli/manage/payload-keys.ts';
import { registry } from '../services/control-plane/commands/index.ts';
import { describeCommands } from '../services/control-plane/management/command.ts';
import { openApiDocument } from '../services/control-plane/management/openapi.ts';
import { markdownTable, writeGenerated } from './write-generated.ts';

const introduction = `# Management commands

<!-- Generated from the registry of commands by "npm run generate". -->

Every command of the [management API](management-api.md), with the role that it needs and the keys of its payload.
`;

function section(command: CommandRow): string {
  const rows = payloadKeys(command).map(({ key, type, required, default: fallback, description }) => [
    `\`${key}\``,
    type,
    required ? 'required' : fallback === undefined ? '' : `\`${JSON.stringify(fallback)}\``,
    description,
  ]);
  const keys = rows.length === 0 ? '' : `\n${markdownTable(['Key', 'Type', 'Default', 'Meaning'], rows)}`;
  return `### ${command.command}\n\nRole: \`${command.role}\`. ${command.description}\n${keys}`;
}

const topics = [...Map.groupBy(describeCommands(registry), ({ topic }) => topic)];
const errors = Object.entries(errorCodes).map(([code, { status, meaning }]) => [`\`${code}\``, `${status}`, meaning]);
const page = [
  introduction,
  ...topics.flatMap(([title, commands]) => [`## ${title}\n`, ...commands.map(section)]),
  `## Error codes\n\n${markdownTable(['Code', 'HTTP', 'Meaning'], errors)}`,
];
writeGenerated('docs/management-commands.md', page.join('\n'));
writeGenerated('schema/management.openapi.json', openApiDocument(registry));
