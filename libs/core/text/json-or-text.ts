/** For a value that was typed: JSON gives numbers, booleans and lists, and anything else stays text. */
export function jsonOrText(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
