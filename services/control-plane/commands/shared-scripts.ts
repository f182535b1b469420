import { sourceParts } from '../control-plane.ts';
import { type Topic, topic } from '../management/command.ts';
import { definitionCommands } from './definitions.ts';

export const sharedScriptsTopic: Topic = topic(
  { title: 'Shared scripts', uses: sourceParts },
  definitionCommands({
    key: 'script',
    noun: 'shared script',
    names: { list: 'ListSharedScripts', set: 'SetSharedScript', remove: 'DeleteSharedScript' },
    refused: 'while another calls it',
  }),
);
