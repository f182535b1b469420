import { errorCodes } from '../../../libs/data/management/error.ts';
import type { ScriptConfig } from '../../../libs/plant/model/automation.ts';
import { version } from '../../../libs/platform/runtime/product.ts';
import { methodPaths } from '../automation/openapi.ts';
import { describeCommands, type Registry } from './command.ts';
import { tagsPaths, tagsSchemas } from './tags-route.ts';

const reference = (name: string): string => `#/components/schemas/${name}`;

const site = { type: 'string', description: 'At a centre: the site that runs the command.' };

export function openApiDocument(registry: Registry, methods: readonly ScriptConfig[] = []): object {
  const commands = describeCommands(registry);
  const requests = commands.map(({ command, description, role, payload, streams }) => [
    command,
    {
      type: 'object',
      description,
      'x-role': role,
      'x-streams': streams,
      properties: { command: { type: 'string', const: command }, site, payload },
      required: 'required' in payload ? ['command', 'payload'] : ['command'],
      additionalProperties: false,
    },
  ]);
  const refusals = Object.entries(Object.groupBy(Object.entries(errorCodes), ([, { status }]) => status)).map(
    ([status, codes = []]) => [
      status,
      {
        description: codes.map(([code, { meaning }]) => `${code}: ${meaning}`).join('\n\n'),
        content: { 'application/json': { schema: { $ref: reference('Error') } } },
      },
    ],
  );
  const request = {
    oneOf: commands.map(({ command }) => ({ $ref: reference(command) })),
    discriminator: { propertyName: 'command' },
  };
  return {
    openapi: '3.1.0',
    info: { title: 'Tagbridge management API', version },
    security: [{ apiKey: [] }, { basic: [] }],
    paths: {
      '/management': {
        post: {
          operationId: 'manage',
          summary: 'Runs one command.',
          requestBody: { required: true, content: { 'application/json': { schema: request } } },
          responses: {
            200: {
              description: "The command's result.",
              content: { 'application/json': {}, 'application/x-ndjson': {} },
            },
            ...Object.fromEntries(refusals),
          },
        },
      },
      ...tagsPaths(Object.fromEntries(refusals)),
      ...methodPaths(methods, Object.fromEntries(refusals)),
    },
    components: {
      securitySchemes: {
        apiKey: { type: 'apiKey', in: 'header', name: 'x-api-key' },
        basic: { type: 'http', scheme: 'basic' },
      },
      schemas: {
        ...Object.fromEntries(requests),
        ...tagsSchemas,
        Error: {
          type: 'object',
          properties: {
            error: { type: 'string' },
            code: { type: 'string', enum: Object.keys(errorCodes) },
            problems: { type: 'array', items: { type: 'object' } },
          },
          required: ['error', 'code'],
        },
      },
    },
  };
}
