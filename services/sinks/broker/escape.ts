// Names as levels of a topic.

/** Wildcards, and the code points for which MQTT lets a broker drop the connection. */
const unfit = /[+#\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}]/u;
const escaped = new RegExp(`^\\$|%|${unfit.source}`, 'gu');

export const mostTopicBytes = 65_535;

/** Mosquitto drops the connection for more. */
const mostLevels = 200;

function percent(letter: string): string {
  if (letter.isWellFormed()) return encodeURIComponent(letter);
  return `%u${letter.charCodeAt(0).toString(16).toUpperCase()}`;
}

/** Percent-encodes as a URL does, so any URL decoder gives the name back. A `/` stays, and makes levels. */
export function escapeLevels(name: string): string {
  return name.replace(escaped, percent);
}

/** Why nothing can be published on the topic, if so. */
export function topicProblem(topic: string): string | undefined {
  if (topic === '') return 'is empty';
  if (/[+#]/.test(topic)) return 'holds a wildcard, + or #';
  if (unfit.test(topic)) return 'holds a control character, or another that brokers refuse';
  if (topic.startsWith('$')) return 'begins with $, which brokers keep for themselves';
  if (Buffer.byteLength(topic) > mostTopicBytes) return `is longer than ${mostTopicBytes} bytes`;
  if (topic.length > mostLevels && topic.split('/').length > mostLevels) return `has more than ${mostLevels} levels`;
  return undefined;
}
