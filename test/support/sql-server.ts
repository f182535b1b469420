// A stand-in for SQL Server: as much of TDS 7.4 as a login over TLS, a statement, its rows, an error and a transaction
// need. It reads no SQL. Each statement stores one row, and then fails if the test says so; or the test answers it.
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { TLSSocket } from 'node:tls';

const types = { batch: 1, call: 3, reply: 4, bulk: 7, transaction: 14, login: 16, preLogin: 18 };
const changes = { begin: 8, commit: 9, rollback: 10 };
const beginRequest = 5;

function number(value: number, size: number) {
  const bytes = Buffer.alloc(size);
  bytes.writeUIntLE(value, 0, size);
  return bytes;
}

export function packet(type: number, ...parts: Buffer[]) {
  const whole = Buffer.concat([Buffer.of(type, 1, 0, 0, 0, 0, 1, 0), ...parts]);
  whole.writeUInt16BE(whole.length, 2);
  return whole;
}

function token(type: number, ...parts: Buffer[]) {
  const body = Buffer.concat(parts);
  return Buffer.concat([Buffer.of(type), number(body.length, 2), body]);
}

const done = (failed = false) => Buffer.concat([Buffer.of(0xfd, failed ? 2 : 0), Buffer.alloc(11)]);
const descriptor = Buffer.of(8, 1, 0, 0, 0, 0, 0, 0, 0);
const change = (type: number) =>
  token(0xe3, Buffer.of(type), ...(type === changes.begin ? [descriptor, Buffer.of(0)] : [Buffer.of(0), descriptor]));
const loginAck = token(0xad, Buffer.of(1, 0x74, 0, 0, 4, 0, 16, 0, 0, 0));
/** Its version, and that it encrypts. */
const preLoginReply = Buffer.of(0, 0, 11, 0, 6, 1, 0, 17, 0, 1, 0xff, 16, 0, 0, 0, 0, 0, 1);

function error([code, severity]: number[]) {
  const text = `error ${code}`;
  const head = [number(code, 4), Buffer.of(1, severity), number(text.length, 2)];
  return token(0xaa, ...head, Buffer.from(text, 'utf16le'), Buffer.alloc(6));
}

/** A column's type, and a cell of it, for each type of JavaScript. */
const cellForms = {
  boolean: [Buffer.of(0x68, 1), (value: boolean) => Buffer.of(1, Number(value))],
  number: [Buffer.of(0x26, 4), (value: number) => Buffer.concat([Buffer.of(4), number(value >>> 0, 4)])],
  string: [
    Buffer.of(0xe7, 0x40, 0x1f, 0x09, 0x04, 0xd0, 0, 0x34),
    (value: string) => Buffer.concat([number(2 * value.length, 2), Buffer.from(value, 'utf16le')]),
  ],
};

function resultSet(rows: object[]) {
  if (rows.length === 0) return [];
  const columns = Object.entries(rows[0]).flatMap(([name, value]) => [
    Buffer.alloc(6),
    cellForms[typeof value][0],
    Buffer.of(name.length),
    Buffer.from(name, 'utf16le'),
  ]);
  const cells = (row: object) => Object.values(row).map((value) => cellForms[typeof value][1](value));
  const count = number(Object.keys(rows[0]).length, 2);
  return [Buffer.of(0x81), count, ...columns, ...rows.flatMap((row) => [Buffer.of(0xd1), ...cells(row)])];
}

/** The SQL of a batch, or of a call of sp_executesql, whose first parameter it is. */
function sqlOf(type: number, body: Buffer) {
  const request = body.subarray(body.readUInt32LE(0));
  if (type === types.batch) return request.toString('utf16le');
  // After the procedure's number and flags come the parameter's name, flags, type, size and collation.
  const at = 6 + 1 + 2 * request[6] + 9;
  return request.toString('utf16le', at + 2, at + 2 + request.readUInt16LE(at));
}

/** Is given a statement, or a bulk load's tokens. An error is a number and a severity. */
export type Responder = (request: string | Buffer) => { rows?: object[]; error?: number[] };

/** Gives the function that takes a stream's bytes. */
function packets(receive: (type: number, body: Buffer) => void) {
  let held = Buffer.alloc(0);
  const bodies: Buffer[] = [];
  return (bytes: Buffer) => {
    held = Buffer.concat([held, bytes]);
    while (held.length >= 8 && held.length >= held.readUInt16BE(2)) {
      const whole = held.subarray(0, held.readUInt16BE(2));
      held = held.subarray(whole.length);
      bodies.push(whole.subarray(8));
      if (whole[1] & 1) receive(whole[0], Buffer.concat(bodies.splice(0)));
    }
  };
}

export async function startSqlServer(credentials: { cert: string; key: string }, respond?: Responder) {
  const state = {
    logins: 0,
    /** The errors that a login is refused with. */
    refusal: [] as number[][],
    /** Rows that are committed. */
    stored: 0,
    /** What the next statement or commit ends with: errors as number and severity, after it has ended the transaction. */
    next: {} as { statement?: number[][]; ends?: 'commit' | 'rollback'; commit?: number[][] },
  };
  const sockets = new Set<Socket>();

  function answerer() {
    /** Rows of the open transaction. */
    let pending: number | undefined;
    function end(how: 'commit' | 'rollback') {
      if (how === 'commit') state.stored += pending;
      pending = undefined;
      return change(changes[how]);
    }
    return (type: number, body: Buffer): Buffer[] => {
      if (type === types.login) state.logins++;
      if (type === types.login && state.refusal.length > 0) return [...state.refusal.map(error), done(true)];
      if (respond && [types.batch, types.call, types.bulk].includes(type)) {
        const { rows = [], error: failure } = respond(type === types.bulk ? body : sqlOf(type, body));
        return failure ? [error(failure), done(true)] : [...resultSet(rows), done()];
      }
      if (type === types.login || type === types.batch) return type === types.login ? [loginAck, done()] : [done()];
      const { statement = [], ends, commit = [] } = state.next;
      if (type === types.call) {
        if (pending === undefined) state.stored++;
        else pending++;
        state.next = { commit };
        return [...(ends ? [end(ends)] : []), ...statement.map(error), done(statement.length > 0)];
      }
      if (body.readUInt16LE(body.readUInt32LE(0)) === beginRequest) {
        pending = 0;
        return [change(changes.begin), done()];
      }
      state.next = {};
      return [end('commit'), ...commit.map(error), done(commit.length > 0)];
    };
  }

  const server = createServer((socket) => {
    sockets.add(socket.on('error', () => undefined));
    const isRecord = (bytes: Buffer) => bytes[0] === 0x17;
    // The handshake travels inside pre-login packets. After it, the packets travel inside TLS.
    let encrypted = false;
    const inner = new Duplex({
      read: () => undefined,
      write: (bytes, _encoding, written) => socket.write(encrypted ? bytes : packet(types.preLogin, bytes), written),
    });
    const secure = new TLSSocket(inner, { isServer: true, ...credentials }).on('error', () => socket.destroy());
    const answer = answerer();
    secure.on(
      'data',
      packets((type, body) => secure.write(packet(types.reply, ...answer(type, body)))),
    );
    let greeted = false;
    const unwrap = packets((_type, body) => {
      if (greeted) inner.push(body);
      else socket.write(packet(types.reply, preLoginReply));
      greeted = true;
    });
    socket.on('data', (bytes) => {
      encrypted ||= isRecord(bytes);
      if (encrypted) inner.push(bytes);
      else unwrap(bytes);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    state,
    port: (server.address() as AddressInfo).port,
    openConnections: () => [...sockets].filter(({ closed }) => !closed).length,
    async stop() {
      for (const socket of sockets) socket.destroy();
      await once(server.close(), 'close');
    },
  };
}
