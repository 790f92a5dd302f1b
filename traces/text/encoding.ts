import { InputError } from '../../common/errors.js';
import { type Blocks, startsWith } from '../bytes.js';
import { TruncatedError } from '../errors.js';

type Encoding = 'bytes' | 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32';

// eslint-disable-next-line no-control-regex -- control characters are what marks a binary file
const CONTROL = /[\x00-\x08\x0e-\x19\x1c-\x1f]/;

function isMostlyAscii(text: string): boolean {
  return text.replace(/[^\t\n\r -~]/g, '').length > 0.8 * text.length;
}

function looksLikeUtf16(head: Buffer, encoding: Encoding): boolean {
  const text = new TextDecoder(encoding).decode(head, { stream: true });
  return /[\r\n]/.test(text) && !CONTROL.test(text) && isMostlyAscii(text);
}

/** Lines of ASCII with a stray control character are still text, and a bad line can be named. */
function isMostlyText(head: string): boolean {
  const controls = head.split(CONTROL).length - 1;
  return head.includes('\n') && isMostlyAscii(head) && controls < 0.02 * head.length;
}

/** How the text is encoded, or undefined for binary data. `bytes` is any unmarked ASCII superset. */
export function detectEncoding(head: Buffer): Encoding | undefined {
  if (startsWith(head, [0xef, 0xbb, 0xbf])) return 'utf-8';
  if (startsWith(head, [0xff, 0xfe, 0, 0]) || startsWith(head, [0, 0, 0xfe, 0xff])) return 'utf-32';
  if (startsWith(head, [0xff, 0xfe])) return 'utf-16le';
  if (startsWith(head, [0xfe, 0xff])) return 'utf-16be';
  const text = head.toString('latin1');
  if (!CONTROL.test(text) || isMostlyText(text)) return 'bytes';
  return (['utf-16le', 'utf-16be'] as const).find((encoding) => looksLikeUtf16(head, encoding));
}

/** Recodes UTF-16 as UTF-8. Other text keeps its bytes, so keys in any code page stay distinct. */
export async function* asBytes(source: Blocks, encoding: Encoding): Blocks {
  if (encoding === 'utf-32') throw new InputError('the text is UTF-32; save it as UTF-8');
  if (encoding === 'bytes' || encoding === 'utf-8') {
    yield* source;
    return;
  }
  const decoder = new TextDecoder(encoding, { fatal: true });
  for await (const block of source) {
    let text: string;
    try {
      text = decoder.decode(block, { stream: true });
    } catch {
      throw new InputError('the UTF-16 text holds an invalid character; save it as UTF-8');
    }
    yield Buffer.from(text);
  }
  try {
    decoder.decode();
  } catch {
    throw new TruncatedError('the UTF-16 text is cut off inside a character');
  }
}
