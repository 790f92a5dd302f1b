import { quote } from '../../common/errors.js';
import { WRITE } from '../record-batch.js';
import type { Row } from './row.js';

const READS = ['r', 'read', 'get', 'gets', 'get_lease'];
const WRITES = [
  ...['w', 'write', 'set', 'put', 'add', 'replace', 'cas', 'append', 'prepend', 'incr', 'decr'],
  ...['set_lease', 'update', 'insert', 'delete', 'del'],
];
const OPERATIONS = [...READS, ...WRITES];

export function isOperation(cell: string | undefined): boolean {
  return cell !== undefined && OPERATIONS.includes(cell.toLowerCase());
}

function spells(row: Row, field: number, word: string): boolean {
  const start = row.starts[field];
  if (row.ends[field] - start !== word.length) return false;
  for (let at = 0; at < word.length; at++) {
    if ((row.bytes[start + at] | 0x20) !== (word.charCodeAt(at) | 0x20)) return false;
  }
  return true;
}

/** The record flags for the operation that a field names, in any letter case. */
export function operationFlags(row: Row, field: number): number {
  for (let known = 0; known < OPERATIONS.length && field < row.width; known++) {
    if (spells(row, field, OPERATIONS[known])) return known < READS.length ? 0 : WRITE;
  }
  throw row.error(`unknown operation ${quote(row.text(field))}; use a word such as get or set`);
}
