import { hash } from 'node:crypto';
import type { AlarmEvent } from '../../../libs/data/alarms/event.ts';
import { ServerError } from '../../../libs/data/databases/server-error.ts';
import type {
  SinkConnection,
  SinkDevice,
  SinkDriver,
  SinkSession,
  SinkTarget,
} from '../../../libs/hosts/sink-host/api.ts';
import type { SqlSettings } from './definition.ts';
import { type Link, openLink } from './link.ts';
import { alarmRow, otherEvents, sampleRow } from './rows.ts';
import { inSlices } from './slices.ts';
import { checkTable, createStatement } from './table-check.ts';
import { someOf, TableLoader } from './table-loader.ts';
import { alarmLayout, type Row, sampleLayout, type Table, tableOf } from './tables.ts';

interface Destination {
  readonly table: Table;
  /** Whether the sink asks for such rows. */
  readonly wanted: boolean;
}

function destinationsOf({ sink }: SinkTarget<SqlSettings>): [samples: Destination, alarms: Destination] {
  const { table, alarmTable = `${table}_alarms` } = sink.settings;
  return [
    { table: tableOf(table, sampleLayout), wanted: sink.tags.length > 0 },
    { table: tableOf(alarmTable, alarmLayout), wanted: sink.alarms.length > 0 },
  ];
}

async function checkServer({ engine, session, timed }: Link): Promise<string> {
  const { version, readOnly } = await timed(session.facts());
  if (readOnly) throw new Error('the database is read-only');
  return `${engine.title} ${version}`;
}

/** Gives the table's key, or undefined if there is no such table. */
async function findTable(
  { engine, config, session, timed }: Link,
  table: Table,
): Promise<readonly string[] | undefined> {
  for (const name of [table.schema ?? '', table.name]) {
    const problem = engine.nameProblem(name);
    if (problem !== undefined) throw new Error(`the name ${name} ${problem}: choose another`);
  }
  const found = await timed(session.describe(table));
  return found && checkTable(engine, table, found, config.user);
}

function cannotMake({ engine }: Link, table: Table, why: string): Error {
  const mend = `Run this, and grant INSERT and SELECT on it: ${createStatement(engine, table)}`;
  return new Error(`the table ${table.title} is missing, and cannot be made (${why}). ${mend}`);
}

async function makeTable(link: Link, table: Table): Promise<readonly string[]> {
  let why = 'the login cannot see it';
  await link.timed(link.session.run(createStatement(link.engine, table))).catch((error: unknown) => {
    if (!(error instanceof ServerError)) throw error;
    why = error.message;
  });
  // Another sink may have made it meanwhile.
  const key = await findTable(link, table);
  if (key === undefined) throw cannotMake(link, table, why);
  return key;
}

async function openTable(link: Link, table: Table, plant: string, likely: () => Promise<Row[]>): Promise<TableLoader> {
  const { session, timed } = link;
  const key = (await findTable(link, table)) ?? (await makeTable(link, table));
  const { store, rehearse, storedRow } = await timed(session.writer(table, key));
  const writer = {
    store: inSlices((rows) => timed(store(rows)), link.timeoutMs),
    rehearse: (row: Row) => timed(rehearse(row)),
    storedRow: (of: string) => timed(storedRow(of)),
  };
  return new TableLoader(table, writer, plant, likely);
}

/** A table that is not wanted yet is opened by its first rows: a connection outlasts a change of the sink's `tags`. */
async function loaderOf(
  link: Link,
  { table, wanted }: Destination,
  plant: string,
  likely: () => Promise<Row[]>,
): Promise<(rows: readonly Row[]) => Promise<void>> {
  let loader = wanted ? await openTable(link, table, plant, likely) : undefined;
  return async (rows) => {
    if (rows.length === 0) return;
    loader ??= await openTable(link, table, plant, likely);
    await loader.load(rows);
  };
}

async function begin(link: Link, host: SinkSession<SqlSettings>): Promise<SinkConnection> {
  const { plant, sink } = host;
  const { capacity } = link.engine;
  let selected: readonly SinkDevice[] = [];
  let events: AlarmEvent[] = [];
  const eventRow = (event: AlarmEvent): Row => alarmRow(plant, event, capacity);
  const likeRows = async (): Promise<Row[]> => events.flatMap(otherEvents).map(eventRow);

  async function presentRows(): Promise<Row[]> {
    const byDevice = someOf(selected).map(async (device) => {
      const samples = await host.present(device);
      return device.tags.flatMap((tag, at) => {
        const sample = samples[at];
        return sample?.value == null ? [] : [sampleRow(plant, { ...sample, tag, sequence: 0 }, 'changed', capacity)];
      });
    });
    return (await Promise.all(byDevice)).flat();
  }

  await checkServer(link);
  const owner = hash('sha256', JSON.stringify([plant, sink.name])).slice(0, 16);
  await link.timed(link.session.takeOver(`tagbridge sink ${owner}`));
  const [samples, alarms] = destinationsOf(host);
  const loadSamples = await loaderOf(link, samples, plant, presentRows);
  const loadAlarms = await loaderOf(link, alarms, plant, likeRows);

  return {
    async select(devices) {
      selected = devices;
    },
    async send(items) {
      const sampleRows: Row[] = [];
      events = [];
      for (const item of items) {
        if (item.kind === 'alarm') events.push(item.event);
        else for (const change of item.changes) sampleRows.push(sampleRow(plant, change, item.cause, capacity));
      }
      try {
        await loadSamples(sampleRows);
        await loadAlarms(events.map(eventRow));
      } catch (error) {
        throw link.named(error);
      }
    },
    close: link.close,
  };
}

export const sqlDriver: SinkDriver<SqlSettings> = {
  async connect(host) {
    const link = await openLink(host, (error) => host.lost(error));
    return begin(link, host).catch(async (error: unknown) => {
      await link.close();
      throw link.named(error);
    });
  },

  async test(target) {
    const link = await openLink(target);
    try {
      const findings = [`Logged in to ${await checkServer(link)} as ${link.config.user}.`];
      for (const { table } of destinationsOf(target).filter(({ wanted }) => wanted)) {
        const exists = (await findTable(link, table)) !== undefined;
        if (!exists && !(await link.timed(link.session.mayCreate(table))))
          throw cannotMake(link, table, 'the login may not, or there is no such schema');
        findings.push(`The table ${table.title} ${exists ? 'fits' : 'will be made'}.`);
      }
      return findings.join(' ');
    } catch (error) {
      throw link.named(error);
    } finally {
      await link.close();
    }
  },
};
