import type { ScriptConfig, ValueSchema } from '../../../libs/plant/model/automation.ts';
import { formatDuration } from '../../../libs/plant/schema/duration.ts';

/** Within the document, `#` would mean the document. An `$id` makes it mean the schema again. */
function content(schema: ValueSchema | undefined, id: string): object {
  const refers = schema !== undefined && JSON.stringify(schema).includes('"$ref":');
  return { 'application/json': { schema: { ...(refers && { $id: `urn:tagbridge:${id}` }), ...schema } } };
}

const idempotencyKey = {
  name: 'idempotency-key',
  in: 'header',
  description: 'Of the requests with one key, only the first is run.',
  schema: { type: 'string' },
};

/** The `paths` of the plant's methods. `refusals` are the responses that carry an error. */
export function methodPaths(methods: readonly ScriptConfig[], refusals: object): Record<string, object> {
  return Object.fromEntries(
    methods.map(({ name, description, parameters, returns, timeout }) => [
      `/api/${name}`,
      {
        post: {
          operationId: `api.${name}`,
          summary: description ?? `Runs the script ${name}.`,
          description: `For an API key that is allowed this method. It is stopped after ${formatDuration(timeout)}.`,
          security: [{ apiKey: [] }],
          parameters: [idempotencyKey],
          requestBody: { content: content(parameters, `${name}:parameters`) },
          responses: {
            200: { description: 'What the script returned.', content: content(returns, `${name}:returns`) },
            409: { description: 'A request with this `idempotency-key` has come before.' },
            ...refusals,
          },
        },
      },
    ]),
  );
}
