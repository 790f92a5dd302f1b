import { Redis, type RedisOptions } from 'ioredis';
import { codeOf, InputError, messageOf } from '../../../common/errors.js';
import { behindProxy, HUNG_UP, StoreDownError } from '../store.js';

/** Only the user can mend these, so a backend must not wait for them to pass. */
export function mistakeIn(error: unknown): InputError | undefined {
  const cause = messageOf(error).replace(/^Redis: /, '');
  if (/DB index|SELECT/i.test(cause))
    return new InputError(`Redis has no such database (${cause}); check --store`);
  if (/WRONGPASS|NOAUTH|invalid password/.test(cause))
    return new InputError(`Redis refuses the login (${cause}); check the password in --store`);
  if (/CERT|SIGNATURE|^ERR_O?SSL/.test(codeOf(error) ?? ''))
    return new InputError(`TLS with Redis failed (${cause}); check ca, cert and key in --store`);
  if (/^(it said|Unknown RESP type)/.test(cause))
    return new InputError(`that server is not Redis (${cause}); check --store`);
  return undefined;
}

/** A balancer with no server behind it hangs up too, but answers nothing first. */
async function hangsUpAtHello(options: RedisOptions): Promise<boolean> {
  const redis = new Redis({ ...options, db: 0, username: undefined, password: undefined });
  redis.on('error', () => undefined);
  const say = (command: string): Promise<string> => redis.call(command).then(String, messageOf);
  await redis.connect().catch(() => undefined);
  const isProxy = /^(PONG|NOAUTH)/.test(await say('PING')) && HUNG_UP.test(await say('HELLO'));
  redis.disconnect();
  return isProxy;
}

/** Why a link with these options could not be opened. */
export async function diagnose(trouble: unknown, options: RedisOptions): Promise<Error> {
  const cause = messageOf(trouble);
  const mistake = mistakeIn(trouble);
  if (mistake) return mistake;
  if (HUNG_UP.test(cause) && !options.sentinels && (await hangsUpAtHello(options)))
    return behindProxy('Redis', 'HELLO');
  return new StoreDownError(`cannot reach Redis (${cause}); start it, or check --store`);
}
