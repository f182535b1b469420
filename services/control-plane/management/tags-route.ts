// GET /tags/<path> is ReadTagTree, for a caller that can give only a URL.
import { ManagementError } from '../../../libs/data/management/error.ts';
import type { Envelope } from './destination.ts';

export const tagsRoutes = ['/tags', '/tags/*'];

export function tagsCall({ pathname, searchParams }: URL): Envelope {
  const unknown = [...searchParams.keys()].find((key) => key !== 'maxAgeMs' && key !== 'site');
  if (unknown !== undefined) {
    const message = `there is no parameter "${unknown.slice(0, 100)}": use maxAgeMs or site, and write a "?" in a name as %3F`;
    throw new ManagementError('BAD_REQUEST', message);
  }
  const age = searchParams.get('maxAgeMs');
  if (age !== null && !/^\d{1,15}$/.test(age))
    throw new ManagementError('BAD_REQUEST', 'maxAgeMs must be a whole number of milliseconds, such as 500');
  try {
    const path = decodeURIComponent(pathname.slice('/tags/'.length));
    return {
      command: 'ReadTagTree',
      site: searchParams.get('site') ?? undefined,
      payload: { path, ...(age !== null && { maxAgeMs: Number(age) }) },
    };
  } catch {
    throw new ManagementError('BAD_REQUEST', 'the path is not percent-encoded UTF-8: write a "%" in a name as %25');
  }
}

const reference = (name: string): object => ({ $ref: `#/components/schemas/${name}` });
const scalar = ['boolean', 'number', 'string'];

export const tagsSchemas = {
  TagSample: {
    type: 'object',
    properties: {
      path: { type: 'string' },
      value: {
        type: [...scalar, 'array', 'null'],
        items: { type: scalar },
        description: 'Null while the status is Bad. 64-bit integers, NaN and the infinities are strings.',
      },
      status: { type: 'string' },
      statusCode: { type: 'integer' },
      time: { type: 'string', format: 'date-time' },
      reason: { type: 'string' },
    },
    required: ['path', 'value', 'status', 'statusCode', 'time'],
  },
  TagFolder: {
    type: 'object',
    description: 'Its tags and folders by name. A folder that has the name of a tag is under that name and a `/`.',
    additionalProperties: { oneOf: [reference('TagSample'), reference('TagFolder')] },
  },
};

/** `refusals` are the responses that carry an error. */
export function tagsPaths(refusals: object): Record<string, object> {
  const json = (schema: object): object => ({ 'application/json': { schema } });
  const maxAgeMs = {
    name: 'maxAgeMs',
    in: 'query',
    description: 'Ask the device if its last scan is older than this.',
    schema: { type: 'integer', minimum: 0 },
  };
  const site = { name: 'site', in: 'query', description: 'At a centre: the site to read.', schema: { type: 'string' } };
  const path = {
    name: 'path',
    in: 'path',
    required: true,
    description: 'A tag, folder, device or pattern. Its slashes may be left as they are, or written as `%2F`.',
    schema: { type: 'string' },
  };
  const get = (operationId: string, summary: string, parameters: object[], schema: object): object => ({
    get: {
      operationId,
      summary,
      'x-role': 'User',
      parameters,
      responses: {
        ...refusals,
        200: { description: 'Each value with its own status and time.', content: json(schema) },
        404: { description: 'NOT_FOUND: The path names nothing.', content: json(reference('Error')) },
      },
    },
  });
  return {
    '/tags': get('readPlant', 'Reads every tag, by device.', [maxAgeMs, site], reference('TagFolder')),
    '/tags/{path}': get('readTags', 'Reads a tag, or all tags of a folder or device.', [path, maxAgeMs, site], {
      oneOf: [reference('TagSample'), reference('TagFolder')],
    }),
  };
}
