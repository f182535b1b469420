// Text from a device or another user must neither steer a terminal nor reorder what it shows.

/** C0, DEL and C1, the marks that set the direction of text, and Unicode's own line ends. */
const controls = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

const hex = (character: string, digits: number): string => character.charCodeAt(0).toString(16).padStart(digits, '0');

/** Writes each control character as `\x1b` or `\u202e`, but for those in `kept`. */
export function showControls(text: string, kept = ''): string {
  return text.replace(controls, (found) => {
    if (kept.includes(found)) return found;
    return found <= '\xff' ? `\\x${hex(found, 2)}` : `\\u${hex(found, 4)}`;
  });
}

/** The same JSON, to a parser. `JSON.stringify` escapes only C0. */
export function escapeJsonControls(json: string): string {
  return json.replace(controls, (found) => (found === '\n' ? found : `\\u${hex(found, 4)}`));
}
