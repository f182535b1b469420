import { type AggregateConfiguration, makeNodeId, type NodeId, ObjectIds, StatusCodes, sameNodeId } from 'node-opcua';
import {
  type AggregateName,
  type AggregateOptions,
  aggregateNames,
  defaultAggregateOptions,
} from '../../../libs/data/history/query.ts';
import { refusal } from './reading.ts';

export function aggregateNodeId(name: AggregateName): NodeId {
  return makeNodeId(ObjectIds[`AggregateFunction_${name}`]);
}

export function aggregateOf(nodeId: NodeId | undefined): AggregateName {
  const name = nodeId && aggregateNames.find((known) => sameNodeId(aggregateNodeId(known), nodeId));
  if (name === undefined) throw refusal(StatusCodes.BadAggregateNotSupported);
  return name;
}

export function optionsOf(configuration: AggregateConfiguration): AggregateOptions {
  if (configuration.useServerCapabilitiesDefaults) return defaultAggregateOptions;
  const { treatUncertainAsBad, percentDataBad, percentDataGood, useSlopedExtrapolation } = configuration;
  if (Math.max(percentDataBad, percentDataGood) > 100 || percentDataGood < 100 - percentDataBad) {
    throw refusal(StatusCodes.BadAggregateInvalidInputs);
  }
  return { treatUncertainAsBad, percentDataBad, percentDataGood, useSlopedExtrapolation };
}
