// The Modbus simulator's units, with a program that changes whole blocks at almost no cost.
import { SimulatorActivity, startSimulatorServer } from '../../../libs/hosts/driver-kit/simulator-server.ts';
import { tcpFrameLength, tcpHeaderSize, toTcpFrame } from '../../../services/driver-modbus/framing.ts';
import { execute } from '../../../services/driver-modbus/simulator/functions.ts';
import { Unit } from '../../../services/driver-modbus/simulator/unit.ts';
import { tableSize } from '../../../services/driver-modbus/tables.ts';
import { numbered, type PlantSize } from './plant.ts';

export interface PlcOptions {
  scanMs?: number;
  /** One tag in this many changes. */
  oneIn?: number;
  /** Each value is the time of its answer, for the client's `stamped`. */
  stamped?: boolean;
  /** With `stamped`: the value is the time of the device's last step of this length instead. */
  stampEveryMs?: number;
}

const behaviour = { maxRegisters: 125, maxBits: 2000, tooLong: 3, maskWrite: false };
const readHolding = 3;

/**
 * A changing tag counts scan periods. It steps as a scan begins, so that jitter loses no change, and it keeps up with
 * the clock, so that a poller that falls a period behind does lose one.
 */
export function createCounter(periodMs: number) {
  let [count, began] = [0, undefined];
  return () => {
    began ??= performance.now();
    count = Math.max(count + 1, Math.floor((performance.now() - began) / periodMs));
    return count;
  };
}

export type Plcs = Awaited<ReturnType<typeof startPlcs>>;

/** Each device has a port of its own. */
export async function startPlcs({ devices, tagsPerDevice }: PlantSize, options: PlcOptions = {}) {
  const { scanMs = 1000, oneIn = 1, stamped = false, stampEveryMs = 1 } = options;
  const stamp = () => (Math.floor(Date.now() / stampEveryMs) * stampEveryMs) % 2 ** 24;
  const activity = new SimulatorActivity();

  function startPlc() {
    const unit = new Unit([]);
    unit.table('holding').extent = tableSize;
    const bytes = unit.view('holding', 0, tableSize);
    const memory = new DataView(bytes.buffer, bytes.byteOffset);
    const nextCount = createCounter(scanMs);

    function change(first: number, end: number, value: number) {
      for (let tag = first; tag < Math.min(end, tagsPerDevice); tag += oneIn) memory.setFloat32(4 * tag, value);
    }

    function answer(frame: Buffer) {
      const request = frame.subarray(tcpHeaderSize + 1);
      if (request[0] === readHolding) {
        const first = request.readUInt16BE(1) >> 1;
        if (stamped) change(first, first + (request.readUInt16BE(3) >> 1), stamp());
        else if (first === 0) change(0, tagsPerDevice, nextCount());
        activity.reads++;
      } else activity.writes++;
      const { pdu } = execute(unit, request, behaviour);
      return toTcpFrame(frame.readUInt16BE(0), Buffer.concat([frame.subarray(tcpHeaderSize, tcpHeaderSize + 1), pdu]));
    }

    const listening = { host: '127.0.0.1', port: 0 };
    return startSimulatorServer({ ...listening, activity, requestLength: tcpFrameLength, accept: () => answer });
  }

  const servers = await Promise.all(numbered(devices).map(startPlc));
  return {
    ports: servers.map(({ port }) => port),
    /** Counts the requests of all devices. */
    activity,
    close: () => Promise.all(servers.map((server) => server.close())),
  };
}
