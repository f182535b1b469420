import type {
  BlockReply,
  BrowsedTag,
  Connection,
  Driver,
  DriverTag,
  DriverWrite,
  ReadRequest,
  Slot,
} from '../../libs/core/driver-api/driver.ts';
import type { DeviceConfig } from '../../libs/core/model/device.ts';
import { StatusError } from '../../libs/core/values/status.ts';
import type { Outcome, TagValue } from '../../libs/core/values/value.ts';
import { browse } from './browse.ts';
import { decodeValue, type Format } from './codec.ts';
import { Commands } from './commands.ts';
import { type AdsBlock, planReads } from './planner.ts';
import type { AdsPoint } from './point.ts';
import { Program } from './program.ts';
import { readTags } from './reading.ts';
import type { AdsSettings } from './settings.ts';
import { type Call, Transport } from './transport.ts';
import { writeTags } from './writing.ts';

type Tag = DriverTag<AdsPoint>;

export const driver: Driver<AdsSettings, AdsPoint> = {
  async open(operation, events) {
    return new AdsConnection(await Transport.open(operation, (why) => events.closed(why)), () => events.replan());
  },
};

/** Serves every runtime behind one router: each call names its device. */
class AdsConnection implements Connection<AdsSettings, AdsPoint, AdsBlock> {
  readonly #transport: Transport;
  readonly #replan: () => void;
  readonly #programs = new Map<string, Program>();
  /** How the bytes last read for each tag are to be decoded. */
  readonly #formats = new WeakMap<Tag, Format>();

  constructor(transport: Transport, replan: () => void) {
    this.#transport = transport;
    this.#replan = replan;
  }

  plan(groups: readonly (readonly Tag[])[], { settings }: DeviceConfig<AdsSettings>): ReadRequest<AdsBlock>[] {
    return planReads(groups.flat(), settings.maxItems);
  }

  async read({ blocks }: ReadRequest<AdsBlock>, operation: Call): Promise<BlockReply[]> {
    const tags = blocks.map(({ tag }) => tag);
    const readings = await this.#run(operation, (program, commands) => readTags(tags, program, commands));
    return readings.map((reading, at) => {
      if (reading instanceof StatusError) return reading;
      this.#formats.set(tags[at] as Tag, reading.variable.format);
      return reading.bytes;
    });
  }

  decode({ tag }: Slot<AdsPoint>, bytes: Buffer): TagValue {
    return decodeValue(bytes, this.#formats.get(tag) as Format, tag.count, tag.point.bit);
  }

  write(writes: readonly DriverWrite<AdsPoint>[], operation: Call): Promise<Outcome[]> {
    return this.#run(operation, (program, commands) => writeTags(writes, program, commands));
  }

  async ping(operation: Call): Promise<void> {
    await this.#run(operation, (program, commands) => program.read(commands, []));
  }

  browse(root: string, operation: Call): Promise<BrowsedTag[]> {
    return this.#run(operation, async (program, commands) => {
      const tables = await commands.upload();
      return (await program.read(commands, [])) && browse(root, tables);
    });
  }

  async recover(): Promise<void> {
    this.#transport.recover();
  }

  async close(): Promise<void> {
    this.#transport.close();
  }

  async #run<T>(
    operation: Call,
    attempt: (program: Program, commands: Commands) => Promise<T | undefined>,
  ): Promise<T> {
    const commands = new Commands(this.#transport, operation);
    const key = `${commands.target.amsNetId}:${commands.target.adsPort}`;
    const program = this.#programs.get(key) ?? new Program(this.#replan);
    this.#programs.set(key, program);
    return program.steadily(commands, () => attempt(program, commands));
  }
}
