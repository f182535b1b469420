// The one door to node-opcua. Its version is pinned, because the facade extends classes that it does not promise to keep.
export * from 'node-opcua';
export { HistoryEvent, HistoryEventFieldList } from 'node-opcua-types';
