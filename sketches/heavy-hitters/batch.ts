import {
  isInt32Array,
  isTypedArray,
  isUint8Array,
  isUint16Array,
  isUint32Array,
} from 'node:util/types';
import { InputError } from '../../common/errors.js';
import { checkInteger } from '../../common/numbers.js';
import { checkList, checkWeight } from '../checks.js';
import type { Key } from '../hash.js';
import { highWord, isNamed, lowWord } from './keys.js';
import type { Name } from './names.js';

type Unsigned = Uint8Array | Uint16Array | Uint32Array;
type Words = Unsigned | Int32Array;

/** Updates that have all been checked, so none can fail half-way through. */
export interface Batch {
  lows: Words;
  highs?: Words;
  weights?: Float64Array | Words;
  names: Name[];
}

const WORD = { min: -(2 ** 31), max: 2 ** 32 - 1 };

function areUnsigned(list: unknown): list is Unsigned {
  return isUint32Array(list) || isUint16Array(list) || isUint8Array(list);
}

function areWords(list: unknown): list is Words {
  return areUnsigned(list) || isInt32Array(list);
}

function wordsOf(list: ArrayLike<Key>): Words {
  if (areWords(list)) return list;
  return Int32Array.from(list, (word) => checkInteger(word as number, 'half of a key', WORD));
}

function weightsOf(list: ArrayLike<number>): Batch['weights'] {
  if (areUnsigned(list)) return list;
  for (let at = 0; at < list.length; at++) checkWeight(list[at]);
  return isTypedArray(list) ? (list as Float64Array) : Float64Array.from(list);
}

export function checkedBatch(
  keys: ArrayLike<Key>,
  weights?: ArrayLike<number> | null,
  highs?: ArrayLike<number> | null,
): Batch {
  checkList(keys, 'the keys');
  for (const column of [weights, highs]) {
    if (column === undefined || column === null) continue;
    checkList(column, 'the weights and upper words');
    if (column.length !== keys.length)
      throw new InputError('there must be as many weights and upper words as keys');
  }
  const checked = weights ? weightsOf(weights) : undefined;
  if (highs || areWords(keys))
    return {
      lows: wordsOf(keys),
      highs: highs ? wordsOf(highs) : undefined,
      weights: checked,
      names: [],
    };
  const [lows, uppers] = [new Int32Array(keys.length), new Int32Array(keys.length)];
  const names: Name[] = [];
  for (let at = 0; at < keys.length; at++) {
    const key = keys[at];
    lows[at] = lowWord(key);
    uppers[at] = highWord(key);
    if (isNamed(key)) names.push(key);
  }
  return { lows, highs: uppers, weights: checked, names };
}
