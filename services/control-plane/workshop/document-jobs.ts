// A site's document on its way over the link. These jobs do not check it.
import { messageOf } from '../../../libs/core/values/status.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { contentId, packBlob, unpackBlob } from '../../../libs/plant/generations/stored-blob.ts';
import { applyEdit, type Edit } from './edit.ts';

export interface DocumentJobs {
  pack(json: string): Uint8Array;
  /** As JSON text. */
  unpack(packed: Uint8Array): string;
  identify(packed: Uint8Array): string;
  edit(packed: Uint8Array, edit: Edit): Uint8Array;
}

export const documentJobs: DocumentJobs = {
  pack(json) {
    try {
      JSON.parse(json);
    } catch (error) {
      throw new ManagementError('BAD_REQUEST', `the document is not JSON: ${messageOf(error)}`);
    }
    return packBlob(json);
  },
  unpack: (packed) => JSON.stringify(unpackBlob(packed)),
  identify: (packed) => contentId(JSON.stringify(unpackBlob(packed))),
  edit(packed, edit) {
    const document = unpackBlob<object>(packed);
    applyEdit(document, edit);
    return packBlob(JSON.stringify(document));
  },
};
