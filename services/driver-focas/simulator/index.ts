import type { Socket } from 'node:net';
import type { Simulator, SimulatorOptions } from '../../../libs/core/driver-api/simulator.ts';
import { SimulatorActivity, startSimulatorServer, tagFinder } from '../../../libs/hosts/driver-kit/simulator-server.ts';
import { maxRangeBytes, resolveTag } from '../address.ts';
import type { Command } from '../commands.ts';
import type { FocasSettings } from '../definition.ts';
import { FrameType, frameLength, headerSize, toFrame } from '../frames.ts';
import { answer, parseCommands, type Result, toAnswerFrame } from './answers.ts';
import { Control } from './control.ts';

export interface FocasSimulatorOptions extends SimulatorOptions<FocasSettings> {
  /** The most PMC or macro data that it gives for one command. */
  readonly maxBytes?: number;
  /** Answers in the control's place, unless it gives undefined. */
  readonly override?: (command: Command) => Result | undefined;
}

const maxSessions = 5;

/** A three-axis 31i, with any further axes that the tags name. All the devices behind the port are this one control. */
export async function startFocasSimulator(options: FocasSimulatorOptions): Promise<Simulator> {
  const { host, port, devices, maxBytes = maxRangeBytes, override } = options;
  const tags = devices.flatMap(({ name: device, tags }) =>
    tags.map((tag) => ({ ...resolveTag(tag), device, name: tag.name })),
  );
  const find = tagFinder(tags);
  const control = new Control(tags);
  const activity = new SimulatorActivity();
  const sessions = new Set<Socket>();

  function accept(socket: Socket): (request: Buffer) => Buffer {
    socket.on('close', () => sessions.delete(socket));
    return (request) => {
      const type = request.readUInt16BE(6);
      if (type === FrameType.open && sessions.size < maxSessions) {
        sessions.add(socket);
        return toFrame(type + 1, Buffer.alloc(16), 4);
      }
      if (type === FrameType.close && sessions.delete(socket)) return toFrame(type + 1, Buffer.alloc(0), 4);
      if (type !== FrameType.commands || !sessions.has(socket)) throw new Error('there is no session for this');
      activity.reads++;
      const commands = parseCommands(request.subarray(headerSize));
      const results = commands.map((command) => override?.(command) ?? answer(control, command, maxBytes));
      return toAnswerFrame(commands, results);
    };
  }

  return {
    ...(await startSimulatorServer({ host, port, activity, requestLength: frameLength, accept })),
    get: (device, tag) => control.get(find(device, tag)),
    set: (device, tag, value) => control.set(find(device, tag), value),
    setPresent(device, tag, present) {
      for (const place of control.places(find(device, tag).point)) control.absent[present ? 'delete' : 'add'](place);
    },
  };
}
