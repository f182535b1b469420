import { after, before, describe } from 'node:test';
import { describeBrowsing } from '../e2e/opcua/browsing.ts';
import { describeCli } from '../e2e/opcua/cli.ts';
import { describeFilters } from '../e2e/opcua/filters.ts';
import { describeGenerations } from '../e2e/opcua/generations.ts';
import { startRig } from '../e2e/opcua/rig.ts';
import { describeStatuses } from '../e2e/opcua/statuses.ts';
import { describeValues } from '../e2e/opcua/values.ts';

describe('the OPC UA facade', { timeout: 600_000 }, () => {
  const rig = {};
  before(async () => Object.assign(rig, await startRig()));
  after(() => rig.stop?.());

  describeValues(rig);
  describeStatuses(rig);
  describeFilters(rig);
  describeBrowsing(rig);
  describeCli(rig);
  describeGenerations(rig);
});
