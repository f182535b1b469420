import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { Status } from '../../libs/core/values/status.ts';
import { faults } from '../../test/support/fault-proxy.ts';
import { connect, startPlc, tagAt, timers } from '../../test/support/s7.ts';
import { waitFor } from '../../test/support/wait.ts';
import { toDataFrame } from './framing.ts';

describe('what nodes7 gets wrong by itself', () => {
  test('a LINT is written with its value, not as zeros', async (t) => {
    const plc = await connect(t);
    assert.equal(await plc.write('DB1,LINT2', 2n ** 62n + 1n), 'Good');
    assert.equal(plc.get('DB1,LINT2'), 2n ** 62n + 1n);
  });

  test('a BOOL array leaves the other bits of its bytes, in one message', async (t) => {
    const plc = await connect(t);
    plc.set('DB1,BYTE10.3', [0xff, 0xff, 0xff]);
    assert.equal(await plc.write('DB1,X10.2.17', Array(17).fill(false)), 'Good');
    assert.deepEqual(plc.get('DB1,BYTE10.3'), [0x03, 0x00, 0xf8]);
    assert.deepEqual(plc.simulator.counts(), { reads: 0, writes: 1, connections: 1 });
  });

  test('an address that it cannot parse is an error, and nothing is sent for the rest', async (t) => {
    const plc = await connect(t);
    await plc.read('DB1,INT0');
    const { point } = tagAt('DB1,INT0');
    const blocks = [point, { ...point, area: 'X' }].map((item) => ({ ...item, slots: [] }));
    await assert.rejects(plc.connection.read({ blocks }, plc.operation), /changed the request/);
    assert.equal(plc.simulator.counts().reads, 1);
  });

  test('a call during another fails at once, and leaves that one its data', async (t) => {
    const plc = await connect(t);
    plc.set('DB1,INT0', 11);
    const first = plc.read('DB1,INT0');
    await assert.rejects(plc.read('DB2,INT0'), /already under way/);
    assert.deepEqual(await first, [11]);
  });

  test('the items after a refused one keep their values', async (t) => {
    const plc = await connect(t, { optimisedBlocks: [1] });
    plc.set('DB2,INT0', 22);
    const [refused, value] = await plc.read('DB1,INT0', 'DB2,INT0');
    assert.match(refused, /^BadConfigurationError/);
    assert.equal(value, 22);
  });

  test('more than twenty items go in several requests', async (t) => {
    const plc = await connect(t);
    const bytes = Array.from({ length: 4000 }, (_, index) => index % 251);
    plc.set('DB5,BYTE0.4000', bytes);
    const starts = Array.from({ length: 39 }, (_, index) => index * 101);
    assert.deepEqual(
      await plc.read(...starts.map((start) => `DB5.DBB${start}`)),
      starts.map((start) => bytes[start]),
    );
    assert.equal(plc.simulator.counts().reads, 2);
  });

  test('a reply may come in ISO fragments, after an empty one, a byte at a time', async (t) => {
    const plc = await startPlc(t);
    plc.set('DB1,INT0', 11);
    const { read } = await plc.open();
    const fragment = (bytes) => toDataFrame(bytes).fill(0, 6, 7);
    plc.proxy.everyReply((reply, wire) => {
      const frames = [fragment(Buffer.alloc(0)), fragment(reply.subarray(7, 12)), toDataFrame(reply.subarray(12))];
      return faults.byteByByte(Buffer.concat(frames), wire);
    });
    assert.deepEqual(await read('DB1,INT0'), [11]);
  });

  test('a close fails the call at once, and leaves no timer to reconnect with', async (t) => {
    const plc = await startPlc(t);
    const before = timers();
    const { read, ends, connection } = await plc.open();
    plc.proxy.everyReply(faults.reset);
    await assert.rejects(read('DB1,INT0'), /connection broke|closed the connection/);
    assert.equal(ends.length, 1);
    await assert.rejects(read('DB1,INT0'));
    await connection.close();
    assert.equal(timers(), before);
    assert.equal(plc.proxy.seen.connections.length, 1);
  });

  test('a close between calls is reported', async (t) => {
    const plc = await connect(t);
    await plc.simulator.close();
    await waitFor('the end', () => plc.ends.length > 0);
    assert.deepEqual(plc.ends, ['the device closed the connection']);
  });
});

describe('what a CPU refuses', () => {
  test('without PUT/GET, each call says what to tick', async (t) => {
    const plc = await connect(t, { putGet: false });
    const refused = {
      status: Status.BadConfigurationError,
      message: /0x8104.*TIA Portal.*Permit access with PUT\/GET/,
    };
    await assert.rejects(plc.read('DB1,INT0'), refused);
    assert.match(await plc.write('DB1,INT0', 1), /^BadNotWritable.*PUT\/GET/);
    await assert.rejects(plc.connection.ping(plc.operation), refused);
  });

  test('an optimised block says what to clear', async (t) => {
    const plc = await connect(t, { optimisedBlocks: [2] });
    const advice = /^BadConfigurationError.*bytes 0 to 1 of DB2.*clear "Optimized block access".*TIA Portal/;
    assert.match((await plc.read('DB2,INT0'))[0], advice);
    assert.match(await plc.write('DB2,INT0', 1), advice);
    assert.doesNotMatch((await plc.read('MW9000'))[0], /Optimized/);
  });

  test('a protected block is not writable', async (t) => {
    const plc = await connect(t, { writeProtectedBlocks: [2] });
    assert.match(await plc.write('DB2,INT0', 1), /^BadNotWritable.*write-protected/);
  });

  test('a bit array that runs past its block says that a part was written', async (t) => {
    const plc = await connect(t);
    assert.match(await plc.write('DB2,X1.7.2', [true, true]), /^BadConfigurationError: only part/);
  });

  test('a wrong slot names the slot', async (t) => {
    const plc = await startPlc(t, { keys: { slot: 2 } });
    await assert.rejects(plc.open({ slot: 3 }), /turned the connection down: check rack 0 and slot 3/);
    await waitFor('the socket to be freed', () => plc.proxy.openConnections() === 0);
  });

  test('a LOGO! is reached by its TSAP, and its V memory is DB1', async (t) => {
    const plc = await connect(t, { keys: { localTsap: '10.00', remoteTsap: '20.00' }, pduSize: 240 });
    assert.match(plc.proxy.seen.requests[0].toString('hex'), /c1021000c2022000$/);
    plc.set('DB1,INT0', 11);
    assert.deepEqual(await plc.read('VW0'), [11]);
    await assert.rejects(plc.open({ localTsap: '10.00', remoteTsap: '02.00' }), /remoteTsap/);
  });
});

describe('long values', () => {
  test('a string is not written over a shorter declaration', async (t) => {
    const plc = await connect(t);
    assert.match(await plc.write('DB1,STRING14.20', 'overflow'), /^BadConfigurationError.*STRING\[4\]/);
    assert.equal(plc.simulator.counts().writes, 0);
  });

  test('a write that needs two messages is refused whole', async (t) => {
    const plc = await connect(t, { pduSize: 240 });
    assert.match(await plc.write('DB4,REAL0.53', Array(53).fill(1)), /^BadOutOfRange.*208 bytes.*index range/);
    assert.match(await plc.write('DB3,STRING0', 'x'.repeat(207)), /^BadOutOfRange.*shorten/);
    assert.equal(plc.simulator.counts().writes, 0);
    assert.equal(await plc.write('DB4,REAL0.52', Array(52).fill(1)), 'Good');
    assert.equal(await plc.write('DB3,STRING0', 'x'.repeat(206)), 'Good');
  });

  test('an array larger than the PDU is read in parts', async (t) => {
    const plc = await connect(t, { pduSize: 240 });
    const values = Array.from({ length: 500 }, (_, index) => index / 4);
    plc.set('DB4,REAL0.500', values);
    assert.deepEqual(await plc.read('DB4,REAL0.500'), [values]);
    assert.equal(plc.simulator.counts().reads, 10);
  });

  test('a string that spans two messages is never half old and half new', async (t) => {
    const plc = await connect(t, { pduSize: 240 });
    plc.set('DB3,STRING0', 'short');
    assert.deepEqual(await plc.read('DB3,STRING0'), ['short']);
    assert.equal(plc.simulator.counts().reads, 1);

    let letter = 97;
    const next = () => plc.set('DB3,STRING0', String.fromCharCode(letter++).repeat(254));
    const changeThenSend = (reply, wire) => {
      next();
      return wire.send(reply);
    };
    next();
    void plc.proxy.nextReply(changeThenSend);
    assert.deepEqual(await plc.read('DB3,STRING0'), ['b'.repeat(254)]);
    plc.proxy.everyReply(changeThenSend);
    assert.match((await plc.read('DB3,STRING0'))[0], /^BadCommunicationError.*changes between them/);
  });

  test('10,000 REALs take 43 requests', async (t) => {
    const addresses = Array.from({ length: 10_000 }, (_, index) => `DB4,REAL${index * 4}`);
    const plc = await connect(t, { more: ['DB4,REAL0.10000'] });
    const values = addresses.map((_, index) => index);
    plc.set('DB4,REAL0.10000', values);
    assert.deepEqual(await plc.read(...addresses), values);
    assert.equal(plc.simulator.counts().reads, 43);
  });
});
