import { z } from 'zod';
import { joinPlant } from '../../libs/data/tag-access/join.ts';
import { SinkHost } from '../../libs/hosts/sink-host/host.ts';
import { followGenerations } from '../../libs/plant/generations/follow.ts';
import { keepNewObjectsYoung } from '../../libs/platform/runtime/heap.ts';
import type { ServiceDefinition } from '../../libs/platform/runtime/service.ts';
import { sinkTypes } from './types.ts';

export const sinksService: ServiceDefinition = {
  name: 'sinks',
  summary: "Sends the plant's changes to brokers and databases.",
  settings: z.object({}),

  async start(context): Promise<void> {
    const { bus, tags } = await joinPlant(context);
    await followGenerations(context, bus, new SinkHost(context, { bus, tags, types: sinkTypes }));
    keepNewObjectsYoung();
  },
};
