// The memory that a notification holds while it waits. node-opcua's binaryStoreSize would encode it, and tell less.
import { EventFieldList, LocalizedText, MonitoredItemNotification, type Variant } from 'node-opcua';
import { ScalarNotification } from './scalar-notification.ts';

/** With its times, and the entry that node-opcua wraps it in before it is sent. */
const scalarBytes = 256;
/** The same for any other value or an event, without what it carries. */
export const notificationBytes = 512;
const variantBytes = 64;

export function bytesOf(notification: object): number {
  if (notification instanceof ScalarNotification) return scalarBytes;
  if (notification instanceof MonitoredItemNotification) return notificationBytes + carried(notification.value.value);
  let bytes = notificationBytes;
  if (notification instanceof EventFieldList) {
    for (const field of notification.eventFields ?? []) bytes += variantBytes + carried(field);
  }
  return bytes;
}

export function bytesOfAll(notifications: Iterable<object>): number {
  let bytes = 0;
  for (const notification of notifications) bytes += bytesOf(notification);
  return bytes;
}

function carried({ value }: Variant): number {
  if (Array.isArray(value)) return value.reduce((sum: number, element) => sum + elementBytes(element), 0);
  if (value instanceof LocalizedText) return value.text?.length ?? 0;
  return typeof value === 'string' ? value.length : ArrayBuffer.isView(value) ? value.byteLength : 0;
}

function elementBytes(element: unknown): number {
  if (typeof element === 'string') return 24 + element.length;
  return typeof element === 'object' ? variantBytes : 8;
}
