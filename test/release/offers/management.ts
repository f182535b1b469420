// The management commands, from the OpenAPI document.
import type { Offer } from './record.ts';
import { schemaOffers } from './schema.ts';

const managers = ['Viewer', 'Design', 'Deployment', 'Admin'];

/** The roles that a command's own role lets in. A stricter role is then one of these that goes. */
const admitted = { User: ['User', 'AlarmAck', ...managers], Viewer: managers };

export function managementOffers({ components }): Offer[] {
  const commands = Object.entries(components.schemas).filter(([, schema]) => 'x-role' in schema);
  return [
    ...commands.flatMap(([name, { 'x-role': role, 'x-streams': streams, properties }]): Offer[] => [
      [name, streams ? 'streams' : 'answers once', ...(admitted[role] ?? [role]).map((one) => `open to ${one}`)],
      ...schemaOffers(`${name} payload`, properties.payload),
    ]),
    ...components.schemas.Error.properties.code.enum.map((code): Offer => [`error ${code}`, 'code']),
    ...Object.entries(components.securitySchemes).map(
      ([name, { scheme, name: header }]): Offer => [`login ${name}`, header ? `header ${header}` : `scheme ${scheme}`],
    ),
  ];
}
