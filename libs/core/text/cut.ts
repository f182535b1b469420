/** For text from outside that is echoed, logged or stored. What is cut says so. */
export function cutText(text: string, longest: number): string {
  if (text.length <= longest) return text;
  const mark = `… (cut from ${text.length} characters)`;
  // A copy, since a slice would keep the whole text in memory.
  return Buffer.from(text.slice(0, longest - mark.length)).toString() + mark;
}

/** For a message that may quote such text: it names its cause before the quotation or after it. */
export function cutMiddle(text: string, longest: number): string {
  if (text.length <= longest) return text;
  const tail = Math.floor(longest / 4);
  return cutText(text, longest - tail) + Buffer.from(text.slice(-tail)).toString();
}
