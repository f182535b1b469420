import { send } from '../manage/connect.ts';
import type { GatewayOptions } from '../manage/options.ts';
import { printJson } from '../output.ts';

type Exported = { text: string; tags: number };

export async function runExport(
  file: string | undefined,
  options: GatewayOptions & { device?: string },
): Promise<void> {
  const { device } = options;
  const result = await (file === undefined
    ? send<Exported>(options, 'ExportTags', { device })
    : exportFile(file, device));
  if (options.json) printJson(result);
  else process.stdout.write(result.text);
}

async function exportFile(file: string, device: string | undefined): Promise<Exported> {
  const { exportTags } = await import('../../../libs/plant/import/export.ts');
  const { parsePlant, readPlantFile } = await import('../../../libs/plant/loader/load.ts');
  const { protocols } = await import('../protocols.ts');
  const { document, plant } = parsePlant(await readPlantFile(file), { file, protocols });
  return exportTags(document, plant, device);
}
