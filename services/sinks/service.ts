import { z } from 'zod';
import { sinksChannel } from '../../libs/data/sinks/remote.ts';
import { sinksLease } from '../../libs/data/sinks/stores.ts';
import { joinPlant } from '../../libs/data/tag-access/join.ts';
import { trySink } from '../../libs/hosts/sink-host/trial.ts';
import { followGenerations } from '../../libs/plant/generations/follow.ts';
import { Leadership } from '../../libs/platform/bus/leadership.ts';
import { serveRequests } from '../../libs/platform/bus/request.ts';
import type { ServiceDefinition } from '../../libs/platform/runtime/service.ts';
import { sinkTypes } from './types.ts';

export const sinksService: ServiceDefinition = {
  name: 'sinks',
  summary: "Sends the plant's changes to brokers and databases.",
  settings: z.object({}),

  async start(context): Promise<void> {
    const { bus, tags } = await joinPlant(context);
    const { log } = context;
    const leadership = new Leadership(context, bus, sinksLease);
    serveRequests({ bus, log, leadership }, sinksChannel, async (request) => ({
      result: request.verb === 'test' ? await trySink(sinkTypes, request.trial, log) : [],
    }));
    await followGenerations(context, bus, { apply: (next) => tags.apply(next).then(() => leadership.contend()) });
  },
};
