import { expect, it } from 'vitest';
import { range } from '../../common/arrays.js';
import { ErrorReply, ReplyReader } from '../../kv/stores/redis/resp.js';
import { opened, redisAt, server } from '../support/backends.js';
import { eventually, itWith } from '../support/tools.js';

it('a reply is read only once all of it has come', () => {
  const whole = Buffer.from(
    '*6\r\n$4\r\na\r\nb\r\n*2\r\n:-2\r\n$-1\r\n+OK\r\n-ERR no\r\n$0\r\n\r\n%1\r\n=5\r\ntxt:a\r\n~1\r\n_\r\n',
  );
  const reader = new ReplyReader();
  for (const length of range(whole.length)) {
    const end = reader.read(whole.subarray(0, length), 0);
    expect(end === 0 || (end > length && end <= whole.length), `${length} bytes`).toBe(true);
  }
  expect(reader.read(whole, 0)).toBe(whole.length);
  expect(reader.reply).toStrictEqual([
    Buffer.from('a\r\nb'),
    [-2, null],
    Buffer.from('OK'),
    new ErrorReply('ERR no'),
    Buffer.alloc(0),
    [Buffer.from('a'), [null]],
  ]);
});

it.each(['HTTP/1.1 400', '$x', ':', '*-2'])('%s is no reply', (line) => {
  expect(() => new ReplyReader().read(Buffer.from(`${line}\r\n`), 0)).toThrow(line);
});

itWith('redis-server')(
  'a keyPrefix in the URL starts each key, and is left out of its changes',
  async () => {
    const { url, port } = await server('redis-server');
    const [store, redis] = [await opened(`${url}?keyPrefix=app:`), redisAt(port)];
    const heard = [];
    store.watch({
      onChange: (key) => heard.push(String(key)),
      onFeed: (isWhole) => heard.push(isWhole),
    });
    await eventually(() => expect(heard).toEqual([true]));
    await store.set(Buffer.from('k'), Buffer.from('v'));
    expect([await redis.get('app:k'), String(await store.get(Buffer.from('k')))]).toEqual([
      'v',
      'v',
    ]);
    await redis.set('app:k', 'other');
    await eventually(() => expect(heard).toEqual([true, 'k']));
  },
);
