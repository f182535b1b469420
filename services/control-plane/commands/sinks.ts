import { z } from 'zod';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { readSinks, testSink } from '../../../libs/data/sinks/remote.ts';
import { plantParts } from '../control-plane.ts';
import { requireWholePlant } from '../management/authorize.ts';
import { command, type Topic, topic } from '../management/command.ts';
import { compile, findManifest } from '../plants.ts';
import { definitionCommands } from './definitions.ts';
import { definition, named, whichPlant } from './fields.ts';
import { findSource } from './shared.ts';

export const sinksTopic: Topic = topic({ title: 'Sinks', uses: [...plantParts, 'context', 'product', 'bus', 'tags'] }, [
  command({
    name: 'ListSinks',
    description:
      'The live sinks: `{ sink, type, endpoint, enabled, connected, backlog, oldestAt, sent, dropped, detail, lastError }`.',
    role: 'Viewer',
    run: (_, { plane }) => readSinks(plane.bus, plane.tags.generation?.plant),
  }),
  command({
    name: 'TestSink',
    description:
      'Logs in to the target of a sink, published or not, and sends no change. It needs the role for the whole plant. Answers `{ ok, detail, endpoint }`.',
    role: 'Deployment',
    slow: true,
    payload: z.strictObject({
      sink: named('sink'),
      ...whichPlant,
      definition: definition('The sink as in a plant file, in place of the stored one.').optional(),
    }),
    entity: ({ sink }) => `sink:${sink}`,
    audited: ['draft', 'generation'],
    auditedResult: ['endpoint', 'ok', 'detail'],
    async run({ sink: name, definition: value, ...which }, { plane, principal }) {
      // It sends a secret to a host that the caller names, as publishing the sink would.
      requireWholePlant(principal);
      const edit = value && ({ operation: 'set', path: ['sinks', name], value } as const);
      const { plant } = await (edit || which.draft !== undefined
        ? compile(plane, { packed: await findSource(plane, which), edit })
        : findManifest(plane, which.generation));
      if (plant.library) {
        const advice = 'deploy the sink, then test it at a site with --site NAME';
        throw new ManagementError(
          'BAD_REQUEST',
          `a centre runs no sinks, and their secrets are at the sites: ${advice}`,
        );
      }
      const sink = plant.sinks?.find((each) => each.name === name);
      if (!sink) throw new ManagementError('NOT_FOUND', `there is no sink named "${name}"`);
      const here = { plant: plant.name, product: plane.product, log: plane.context.log };
      return { ...(await testSink(plane.bus, sink, plant.automation?.databases ?? [], here)), endpoint: sink.endpoint };
    },
  }),
  ...definitionCommands({ key: 'sink', names: { list: 'ListSinkDefinitions', set: 'SetSink', remove: 'DeleteSink' } }),
  ...definitionCommands({
    key: 'database',
    names: { list: 'ListDatabases', set: 'SetDatabase', remove: 'DeleteDatabase' },
    refused: 'while a sink or a script uses it',
  }),
]);
