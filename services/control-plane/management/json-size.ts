const [quote, comma, backslash, openList, openObject] = Buffer.from('",\\[{');

/**
 * Whether JSON has more than `most` values, without parsing it: `[{},{},…]` makes an object of every three bytes.
 * Each value but the outermost follows a comma or a bracket.
 */
export function hasMoreValues(json: Buffer, most: number): boolean {
  if (json.length <= most) return false;
  let values = 0;
  for (let at = 0; at < json.length; at++) {
    const byte = json[at];
    if (byte === quote) at = endOfString(json, at);
    else if ((byte === comma || byte === openList || byte === openObject) && ++values > most) return true;
  }
  return false;
}

function endOfString(json: Buffer, start: number): number {
  for (let end = json.indexOf('"', start + 1); end >= 0; end = json.indexOf('"', end + 1)) {
    let before = end;
    while (json[before - 1] === backslash) before--;
    if ((end - before) % 2 === 0) return end;
  }
  return json.length;
}
