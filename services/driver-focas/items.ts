// The addresses that are one field of one command's reply.
import type { TagType } from '../../libs/core/values/value.ts';
import { alarmSize, Code, type Command, cnc, maxAlarms, readAlarms, scaledSize } from './commands.ts';

export interface Query {
  readonly command: Command;
  /** The size of the reply; the most, where `step` is given. */
  readonly size: number;
  /** The reply is any whole number of parts of this size. */
  readonly step?: number;
}

export type Format = 'int16' | 'int32' | 'uint32' | 'flags' | 'scaled' | 'text' | 'alarmText';

export interface Item {
  readonly query: Query;
  readonly offset: number;
  readonly size: number;
  readonly format: Format;
  readonly description: string;
  /** The value when the reply ends before this field. */
  readonly none?: number | string;
  /** What each code is called, for a tag of type string. */
  readonly names?: readonly string[];
}

export const formatTypes: Readonly<Record<Format, TagType>> = {
  int16: 'int16',
  int32: 'int32',
  uint32: 'uint32',
  flags: 'bool',
  scaled: 'float64',
  text: 'string',
  alarmText: 'string',
};

export const system: Query = { command: cnc(Code.system), size: 18 };
export const status: Query = { command: cnc(Code.status), size: 14 };
const programNumbers: Query = { command: cnc(Code.programNumbers), size: 8 };
const sequence: Query = { command: cnc(Code.sequence), size: 4 };
const programName: Query = { command: cnc(Code.programName), size: 512, step: 1 };
const feed: Query = { command: cnc(Code.feed), size: scaledSize };
const spindleSpeed: Query = { command: cnc(Code.spindleSpeed), size: scaledSize };
const alarmTypes: Query = { command: cnc(Code.alarmTypes), size: 4 };
const alarms: Query = { command: readAlarms, size: maxAlarms * alarmSize, step: alarmSize };

const modes = 'MDI MEM NONE EDIT HANDLE JOG TEACH_JOG TEACH_HANDLE INC_FEED REFERENCE REMOTE'.split(' ');
const runStates = ['RESET', 'STOP', 'HOLD', 'START', 'MSTR'];

function item(query: Query, offset: number, size: number, format: Format, description: string): Item {
  return { query, offset, size, format, description };
}

function alarmItems(prefix: string, index: number): [string, Item][] {
  const at = index * alarmSize;
  return [
    [`${prefix}.number`, { ...item(alarms, at, 4, 'int32', "The alarm's number; 0 with no alarm"), none: 0 }],
    [`${prefix}.type`, { ...item(alarms, at + 4, 4, 'int32', "The alarm's type; -1 with no alarm"), none: -1 }],
    [`${prefix}.axis`, { ...item(alarms, at + 8, 4, 'int32', "The alarm's axis, from 1; else 0"), none: 0 }],
    [`${prefix}.text`, { ...item(alarms, at + 12, alarmSize - 12, 'alarmText', "The alarm's message"), none: '' }],
  ];
}

/** What `browse` offers. */
export const mainItems: ReadonlyMap<string, Item> = new Map([
  ['system.model', item(system, 4, 2, 'text', 'The CNC series, such as 31')],
  ['system.kind', item(system, 6, 2, 'text', 'M for milling, T for turning')],
  ['system.series', item(system, 8, 4, 'text', 'The software series')],
  ['system.version', item(system, 12, 4, 'text', 'The software version')],
  [
    'status.mode',
    { ...item(status, 0, 2, 'int16', '0 MDI, 1 MEM, 3 EDIT, 4 HANDLE, 5 JOG, 9 REFERENCE'), names: modes },
  ],
  ['status.run', { ...item(status, 2, 2, 'int16', '0 reset, 1 stop, 2 hold, 3 start'), names: runStates }],
  ['status.motion', item(status, 4, 2, 'int16', '0 still, 1 moving, 2 dwelling')],
  ['status.mstb', item(status, 6, 2, 'int16', '1 while an M, S, T or B code waits to finish')],
  ['status.emergency', item(status, 8, 2, 'int16', '0 none, 1 emergency stop, 2 reset')],
  ['status.alarm', item(status, 10, 2, 'int16', '0 none, 1 alarm, 2 battery low')],
  ['status.edit', item(status, 12, 2, 'int16', '0 unless a program is being edited, searched or transferred')],
  ['program.running', item(programNumbers, 0, 4, 'int32', 'The O number of the running program')],
  ['program.main', item(programNumbers, 4, 4, 'int32', 'The O number of the main program')],
  ['program.sequence', item(sequence, 0, 4, 'int32', 'The current N number')],
  ['program.name', { ...item(programName, 0, programName.size, 'text', "The main program's path"), none: '' }],
  ['feed.rate', item(feed, 0, scaledSize, 'scaled', 'The actual feed rate')],
  ['spindle.speed', item(spindleSpeed, 0, scaledSize, 'scaled', 'The actual spindle speed')],
  ['alarm.active', item(alarmTypes, 0, 4, 'flags', 'Whether any alarm stands')],
  ['alarm.types', item(alarmTypes, 0, 4, 'uint32', 'A bit for each type of alarm that stands')],
  ...alarmItems('alarm', 0),
]);

export const items: ReadonlyMap<string, Item> = new Map([
  ...mainItems,
  ...Array.from({ length: maxAlarms }, (_, index) => alarmItems(`alarm.${index + 1}`, index)).flat(),
]);
