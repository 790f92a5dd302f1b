import { formatAddress } from '../../common/address.js';
import { lineEndIn, numberIn } from '../../common/bytes.js';
import { quote } from '../../common/errors.js';
import { TextLink } from './text-link.js';

const [BULK, SIMPLE] = Buffer.from('$+');

export function redisCommand(...words: string[]): string {
  return `*${words.length}\r\n${words.map((word) => `$${word.length}\r\n${word}\r\n`).join('')}`;
}

/** Takes Redis's replies to GET and SET. */
export class RedisLink extends TextLink {
  protected override takeReply(bytes: Buffer, start: number, limit: number): number {
    const valueAt = lineEndIn(bytes, start, limit);
    if (valueAt === 0) return 0;
    const length = bytes[start] === BULK ? numberIn(bytes, start + 1, valueAt - 2) : -1;
    const end = length < 0 ? valueAt : valueAt + length + 2;
    if (!(end <= limit)) return 0;
    const done = this.waiting.shift();
    if (bytes[start] === BULK || bytes[start] === SIMPLE)
      done?.(length < 0 ? null : bytes.subarray(valueAt, end - 2));
    else {
      const line = bytes.toString('latin1', start, end - 2);
      done?.(new Error(`${formatAddress(this.address)} said ${quote(line)}`));
    }
    return end;
  }
}
