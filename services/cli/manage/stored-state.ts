import type { Bus } from '../../../libs/platform/bus/types.ts';
import { DataFolder } from '../up/data-folder.ts';
import { Journal } from '../up/journal.ts';
import { LocalNats } from '../up/local-nats.ts';
import { Supervisor } from '../up/supervisor.ts';

const sqliteBusy = 5;
const lastCopyMs = 60_000;

/** Runs NATS alone on a data folder for as long as `work` takes. Undefined if a gateway is running on the folder. */
export async function withStoredState<T>(
  path: string,
  work: (bus: Bus, nats: LocalNats) => Promise<T>,
  journal: Journal = new Journal('error', (text) => process.stderr.write(text)),
): Promise<T | undefined> {
  const folder = new DataFolder(path);
  try {
    await folder.open();
  } catch (error) {
    folder.close();
    if ((error as { cause?: { errcode?: number } }).cause?.errcode === sqliteBusy) return undefined;
    throw error;
  }
  const supervisor = new Supervisor(journal);
  const nats = new LocalNats(folder, journal);
  try {
    await nats.start(supervisor);
    return await work(await nats.open(), nats);
  } finally {
    await nats.close(lastCopyMs);
    await supervisor.close();
    folder.close();
  }
}
