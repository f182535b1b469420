import { openBus } from '../../../libs/platform/bus/connect.ts';
import type { Bus } from '../../../libs/platform/bus/types.ts';
import { createLogger } from '../../../libs/platform/runtime/log.ts';
import { layout } from '../services.ts';
import { DataFolder } from '../up/data-folder.ts';
import { Journal } from '../up/journal.ts';
import { createCredentials, natsSpec, ownLogin } from '../up/nats.ts';
import { Supervisor } from '../up/supervisor.ts';

const sqliteBusy = 5;

/** Runs NATS alone on a data folder for as long as `work` takes. Undefined if a gateway is running on the folder. */
export async function withStoredState<T>(path: string, work: (bus: Bus) => Promise<T>): Promise<T | undefined> {
  const folder = new DataFolder(path);
  try {
    await folder.open();
  } catch (error) {
    folder.close();
    if ((error as { cause?: { errcode?: number } }).cause?.errcode === sqliteBusy) return undefined;
    throw error;
  }
  const supervisor = new Supervisor(new Journal('error', (text) => process.stderr.write(text)));
  let bus: Bus | undefined;
  try {
    const credentials = createCredentials();
    const { nats: url = '' } = await supervisor.start(natsSpec(folder, credentials)).started;
    bus = await openBus({ url, ...ownLogin(credentials), log: createLogger('cli', 'silent') });
    await bus.provision(layout);
    return await work(bus);
  } finally {
    await bus?.close();
    await supervisor.close();
    folder.close();
  }
}
