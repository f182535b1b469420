// What every simulator needs and no protocol defines: the listener, whole requests, counters and write listeners.
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import type { Simulator } from '../../core/driver-api/simulator.ts';
import { checkValue } from '../../core/values/check-value.ts';
import type { Scalar, Shape, TagValue } from '../../core/values/value.ts';
import { type MessageLength, Reassembler } from './reassembler.ts';

type WriteListener = Parameters<Simulator['onWrite']>[0];

/** What a simulator's protocol code reports as it serves. */
export class SimulatorActivity {
  reads = 0;
  writes = 0;
  connections = 0;
  readonly listeners: WriteListener[] = [];

  written(device: string, tag: string, value: TagValue): void {
    for (const listener of this.listeners) listener(device, tag, value);
  }
}

export interface ListenerOptions {
  readonly host: string;
  readonly port: number;
  readonly activity: SimulatorActivity;
}

export interface SimulatorServerOptions extends ListenerOptions {
  readonly requestLength: MessageLength;
  /**
   * Called for each connection. The function that it returns gets each whole request and gives the reply, or undefined
   * for silence. If that throws, the connection is dropped, as a controller drops a client that makes no sense.
   */
  accept(socket: Socket): (request: Buffer) => Buffer | undefined;
}

/** Spread it into the simulator, and add `get`, `set` and `setPresent`. */
export type SimulatorServer = Pick<Simulator, 'port' | 'onWrite' | 'counts' | 'close'>;

export function startSimulatorServer(options: SimulatorServerOptions): Promise<SimulatorServer> {
  return startListener(options, (socket) => {
    socket.on('error', () => socket.destroy());
    const requests = new Reassembler(options.requestLength);
    const answer = options.accept(socket);
    socket.on('data', (chunk: Buffer) => {
      try {
        for (const request of requests.push(chunk)) {
          const reply = answer(request);
          if (reply !== undefined) socket.write(reply);
        }
      } catch {
        socket.destroy();
      }
    });
  });
}

/** For a protocol whose library reads the sockets itself. */
export async function startListener(
  { host, port, activity }: ListenerOptions,
  serve: (socket: Socket) => void,
): Promise<SimulatorServer> {
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    activity.connections++;
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket));
    serve(socket);
  });
  await once(server.listen(port, host), 'listening');
  return {
    port: (server.address() as AddressInfo).port,
    onWrite: (listener) => void activity.listeners.push(listener),
    counts: () => ({ reads: activity.reads, writes: activity.writes, connections: activity.connections }),
    async close(): Promise<void> {
      const closed = new Promise((resolve) => server.close(resolve));
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}

/** Gives the function that finds what a simulator keeps of a tag, and throws for a tag that it does not hold. */
export function tagFinder<Tag extends { readonly device: string; readonly name: string }>(
  tags: readonly Tag[],
): (device: string, name: string) => Tag {
  const byPath = new Map(tags.map((tag) => [`${tag.device}/${tag.name}`, tag]));
  return (device, name) => {
    const tag = byPath.get(`${device}/${name}`);
    if (tag === undefined) throw new Error(`the simulator has no tag ${device}/${name}`);
    return tag;
  };
}

/** What a simulated tag holds until it is set. */
export function zeroOf(shape: Shape): TagValue {
  const zeros: Partial<Record<Shape['type'], Scalar>> = {
    bool: false,
    string: '',
    bytes: Buffer.alloc(shape.length ?? 0),
    datetime: new Date(0),
  };
  const zero = zeros[shape.type] ?? 0;
  return checkValue(shape.count === undefined ? zero : Array(shape.count).fill(zero), shape);
}
