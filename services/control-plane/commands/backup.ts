import { z } from 'zod';
import { backUp } from '../../../libs/data/backup/backup.ts';
import { BackupError } from '../../../libs/data/backup/format.ts';
import { restore } from '../../../libs/data/backup/restore.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { portOf } from '../../../libs/platform/runtime/address.ts';
import { command, type Topic, topic } from '../management/command.ts';

export const backupTopic: Topic = topic({ title: 'Backup', uses: ['context', 'centre', 'product', 'bus', 'spools'] }, [
  command({
    name: 'Backup',
    description: 'Streams all control state, as the lines of a backup file.',
    role: 'Admin',
    payload: z.strictObject({
      serverKey: z.boolean().default(false).describe('Adds the generated OPC UA certificate and its private key.'),
    }),
    audited: ['serverKey'],
    entity: () => 'backup',
    async open(payload, { plane }) {
      await plane.spools.catchUp();
      const centre = plane.centre && { sitePort: portOf(plane.context.endpoints.sites ?? '') };
      return backUp(plane.bus, plane.product.layout, { ...payload, centre });
    },
  }),
  command({
    name: 'Restore',
    description: 'Loads a backup into a gateway that has never had a plant. Answers `{ records, blobs, entries }`.',
    role: 'Admin',
    slow: true,
    payload: z.strictObject({ file: z.string().describe('The backup file, in base64.') }),
    entity: () => 'backup',
    run: ({ file }, { plane }) =>
      restore(plane.bus, plane.product.layout, Buffer.from(file, 'base64'), plane.centre ? 'central' : 'plant').catch(
        (error: unknown) => {
          throw error instanceof BackupError ? new ManagementError('FAILED', error.message) : error;
        },
      ),
  }),
]);
