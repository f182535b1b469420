import assert from 'node:assert/strict';
import type { Scenario } from '../support/bench.ts';
import { startPlcs } from '../support/plcs.ts';
import { measureStored, recordUsage, startSinkRig } from '../support/sinks.ts';

export default {
  order: 83,
  about:
    '52,000 tags on 10 devices change each second, and a `sql` sink loads them over TLS into its own table, in a PostgreSQL on the same cores that syncs each commit.',
  limitSeconds: 150,
  async run(bench) {
    const { startPostgresql } = await import('../../interop/automation/postgresql.ts');
    const server = await startPostgresql('gateway', 'for the benchmark', { syncs: true });
    // A second's changes come at once, so the count of a span may be short by that many.
    const size = { devices: 10, tagsPerDevice: bench.sized(5200) };
    const plcs = await startPlcs(size);
    const address = { engine: 'postgresql', host: '127.0.0.1', port: server.port, database: 'postgres' };
    const login = { user: 'gateway', password: { file: server.passwordFile }, ca: { file: server.ca } };
    const rig = await startSinkRig(plcs, size, { type: 'sql', database: 'main' }, { main: { ...address, ...login } });
    const count = async () => Number(await server.sql('SELECT count(*) FROM samples'));
    const result = await measureStored('PostgreSQL', rig, count, bench.seconds(30));
    await rig.stop();
    await Promise.all([plcs.close(), server.remove()]);
    assert.equal(result.dropped, 0);
    const atLeast = bench.sized(50_000);
    bench.record({ id: 'rate', label: 'Rows stored', value: result.rate, unit: 'a second', atLeast });
    recordUsage(bench, 'PostgreSQL', result);
  },
} satisfies Scenario;
