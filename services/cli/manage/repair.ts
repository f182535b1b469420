import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { createGenerationStore } from '../../../libs/plant/generations/store.ts';
import { damageNoticeFile } from '../../control-plane/damage-notice.ts';
import { printLine } from '../output.ts';
import { lostPlant, reportFile } from '../up/damage/repair.ts';
import { DataFolder } from '../up/data-folder.ts';
import { Journal } from '../up/journal.ts';
import { withStoredState } from './stored-state.ts';

/** A running gateway has repaired its folder as it started, so then only the report is left to show. */
export async function repair({ data }: { readonly data: string }): Promise<void> {
  const folder = new DataFolder(data);
  if (!existsSync(folder.path('up.lock')))
    throw new Error(`no gateway has run in ${folder.path('.')}: name one with --data`);
  const hasPlant = await withStoredState(
    data,
    async (bus, nats) => {
      await nats.mendControl(bus);
      return (await createGenerationStore(bus).target())?.live !== undefined;
    },
    new Journal('fatal', (text) => process.stderr.write(text)),
  );
  const report = (await folder.read(reportFile))?.toString();
  if (report === undefined) return printLine(`No file of NATS in ${folder.path('.')} was found damaged.`);
  printLine(report.trimEnd());
  if (hasPlant === false) throw await lostPlant(folder);
  if (report.includes('LOST')) {
    printLine('To get back what a backup holds, run "tagbridge restore FILE --data NEW", and start on that folder.');
  }
  await rm(folder.path(damageNoticeFile), { force: true });
  printLine(`The warning has ended. Delete ${folder.path('damaged')} when you no longer need the files.`);
}
