import { MAX_VALUE_BYTES } from '../../wire/item.js';

/**
 * Returns the key's value and TTL as it found them, and whether it has made the edit. It makes those
 * that Redis has commands for, on a value with no header, so no other writer can starve them.
 */
export const READ_OR_EDIT = `
local key, verb, operand = KEYS[1], ARGV[1], ARGV[2]
local old, ttl = redis.call('GET', key), redis.call('PTTL', key)
if not old or old:byte(1) == 0xf5 then return {old, ttl, 0} end
local isCounter = old == '0' or #old <= 15 and old:find('^[1-9]%d*$')
local fits = #old + #operand <= ${MAX_VALUE_BYTES}
if verb == 'increment' and isCounter then redis.call('INCRBY', key, operand)
elseif verb == 'decrement' and isCounter then
  redis.call('DECRBY', key, tonumber(operand) < tonumber(old) and operand or old)
elseif verb == 'append' and fits then redis.call('APPEND', key, operand)
elseif verb == 'prepend' and fits then redis.call('SET', key, operand .. old, 'KEEPTTL')
elseif verb == 'touch' and operand == '' then redis.call('PERSIST', key)
elseif verb == 'touch' then redis.call('PEXPIRE', key, operand)
else return {old, ttl, 0} end
return {old, ttl, 1}`;

/** Runs a command on the key if its value still has this SHA-1, or is still absent. */
export const IF_UNCHANGED = `
local old = redis.call('GET', KEYS[1])
if (old and redis.sha1hex(old) or '') ~= ARGV[1] then return 0 end
redis.call(ARGV[2], KEYS[1], unpack(ARGV, 3))
return 1`;
