import { AttributeIds, type ReadValueIdOptions } from 'node-opcua';
import type { DriverTag } from '../../libs/core/driver-api/driver.ts';
import { Status } from '../../libs/core/values/status.ts';
import { badSample, type Outcome, type Sample } from '../../libs/core/values/value.ts';
import type { NodeAddress } from './address.ts';
import { toSample } from './codec.ts';
import type { OpcUaPoint } from './definition.ts';
import type { Pace, Session } from './session.ts';

export type Tag = DriverTag<OpcUaPoint>;

export function unknownNamespace({ namespace }: NodeAddress): Outcome {
  return { status: Status.BadConfigurationError, reason: `the server has no namespace ${namespace}` };
}

/** What to read or monitor for each tag; undefined where the server lacks its namespace. */
export async function itemsOf(
  session: Session,
  tags: readonly Tag[],
  pace: Pace,
): Promise<(ReadValueIdOptions | undefined)[]> {
  const nodes = tags.map(({ point }) => point.node);
  return (await session.resolve(nodes, pace)).map(
    (nodeId, at) =>
      nodeId && { nodeId, attributeId: tags[at]?.point.methodOf ? AttributeIds.Executable : AttributeIds.Value },
  );
}

export async function readTags(session: Session, tags: readonly Tag[], pace: Pace): Promise<Sample[]> {
  const items = await itemsOf(session, tags, pace);
  const known = items.filter((item) => item !== undefined);
  const values = (await session.read(known, pace)).values();
  return tags.map((tag, at) => {
    const dataValue = items[at] && values.next().value;
    if (dataValue) return toSample(dataValue, tag);
    const { status, reason } = unknownNamespace(tag.point.node);
    return badSample(status, reason);
  });
}
