/** Bytes that are not text in an encoding that can be known for sure. */
export class EncodingError extends Error {
  override readonly name = 'EncodingError';
  readonly line: number;

  constructor(line: number, message: string) {
    super(message);
    this.line = line;
  }
}

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

const mend = 'save the file as UTF-8';

/**
 * Decodes UTF-8, or UTF-16 in either byte order, with or without a byte-order mark, which is dropped. Line ends
 * are kept. A legacy code page cannot be told from its bytes, so it is an EncodingError and never a guess.
 */
export function decodeText(bytes: Uint8Array): string {
  const encoding = detectEncoding(bytes);
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    const lossy = new TextDecoder(encoding).decode(bytes);
    const cause =
      encoding === 'utf-8'
        ? 'this line is not UTF-8, and may be in a legacy code page such as Windows-1252 or Shift JIS'
        : 'this line is not valid UTF-16, so the file is damaged or cut short';
    throw new EncodingError(lineAt(lossy, lossy.indexOf('\uFFFD')), `${cause}: ${mend}`);
  }
  const zero = text.indexOf('\0');
  if (zero >= 0) throw new EncodingError(lineAt(text, zero), `this is binary data or UTF-32, not text: ${mend}`);
  return text;
}

/** Text holds no NUL, so zero bytes are the high halves of UTF-16's ASCII characters. */
function detectEncoding(bytes: Uint8Array): Encoding {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  const head = bytes.subarray(0, 4096);
  let even = 0;
  let odd = 0;
  for (const [index, byte] of head.entries()) {
    if (byte === 0 && index % 2 === 0) even++;
    else if (byte === 0) odd++;
  }
  // A stray NUL in a UTF-8 file must not turn all of it into UTF-16.
  if (Math.abs(odd - even) * 32 <= head.length) return 'utf-8';
  return odd > even ? 'utf-16le' : 'utf-16be';
}

function lineAt(text: string, offset: number): number {
  return createLineFinder(text)(offset);
}

/** Gives the line, from 1, of an offset into the text. LF, CRLF and CR each end a line. */
export function createLineFinder(text: string): (offset: number) => number {
  const starts = [0];
  for (const match of text.matchAll(/\r\n?|\n/g)) starts.push(match.index + match[0].length);
  return (offset) => {
    let low = 1;
    let high = starts.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((starts[middle] ?? 0) <= offset) low = middle + 1;
      else high = middle;
    }
    return low;
  };
}
