import type { z } from 'zod';
import { commonSettings } from '../libs/platform/runtime/common-settings.ts';
import { describeSettings } from '../libs/platform/runtime/settings.ts';
import { services } from '../services/cli/services.ts';
import { markdownTable, writeGenerated } from './write-generated.ts';

const introduction = `# Settings

<!-- Generated from the services' schemas by "npm run generate". -->

These are the settings of \`tagbridge serve SERVICE\`. A flag wins over a variable, a variable over the settings
file, and the file over the default. An empty variable counts as not set. A secret has no flag.

The settings file is YAML or JSON, named by \`--settings FILE\` or \`TAGBRIDGE_SETTINGS\`, and holds the keys below.
A bad value or an unknown key stops the service at its start, with exit code 2.
`;

function code(value: unknown): string {
  return `\`${typeof value === 'string' ? value : JSON.stringify(value)}\``;
}

function table(schema: z.ZodObject): string {
  const rows = describeSettings(schema).map(({ key, flag, variable, description, required, defaultValue, choices }) => [
    code(key),
    flag ? code(flag) : 'secret',
    code(variable),
    required ? 'required' : defaultValue === undefined ? '' : code(defaultValue),
    description + (choices ? ` One of ${choices.map(code).join(', ')}.` : ''),
  ]);
  if (rows.length === 0) return 'It has no settings of its own.\n';
  return markdownTable(['Key', 'Flag', 'Variable', 'Default', 'Meaning'], rows);
}

const sections = [introduction, `## Every service\n\n${table(commonSettings)}`];
for (const [name, load] of services) {
  const { summary, settings } = await load();
  sections.push(`## ${name}\n\n${summary}\n\n${table(settings)}`);
}
writeGenerated('docs/settings.md', sections.join('\n'));
