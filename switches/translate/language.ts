import type { TableJson } from './bmv2-json.js';
import type { Code } from './code.js';

/** Part of a hash's input: up to four bytes, and where they end in it. */
export interface HashTerm {
  code: Code;
  bytes: number;
  end: number;
}

/**
 * What JavaScript and C spell differently. The front end reads the program, and writes everything
 * else in the syntax that they share.
 */
export interface Language {
  /** A word of the packet's fields, which can be assigned to. */
  word(index: number): Code;
  /** A word of the running action's parameters. */
  parameter(index: number): Code;

  /** So that arithmetic on it neither wraps nor loses a sign. */
  wide(value: Code): Code;
  /** The low 32 bits. */
  unsigned(value: Code): Code;
  shiftRight(word: Code, bits: number): Code;
  clamp(value: Code, most: number): Code;
  remainder(word: Code, divisor: Code): Code;

  /** A body may give a word back, with `return`. */
  routine(name: Code, body: Code, blocks?: readonly Code[]): Code;
  call(name: Code): Code;
  /** Of a routine. It must end in a jump, or in `return 0`. */
  block(label: Code, body: Code): Code;
  jump(label: Code): Code;

  /** Declares `action`, `isHit` and the parameters. */
  lookup(place: number, table: TableJson): Code;
  /** Declares what `cellWord` and `writeCell` need. */
  findCell(register: number, index: Code): Code;
  cellWord(register: number, word: number): Code;
  writeCell(register: number, words: readonly Code[]): Code;
  count(counter: number, index: Code): Code;
  clone(session: Code): Code;

  /** Whether the packet has so many bytes still to parse. Reading them is safe only after this. */
  hasBytes(count: number): Code;
  readBytes(offset: number, count: number): Code;
  advance(count: number): Code;
  /** The body of the routine that emits the valid headers. `measure` gives their length. */
  deparser(headers: readonly Code[]): Code;
  /** A header's words, which `write` puts at their offsets in it. */
  emit(bytes: number, writes: readonly Code[]): Code;
  write(offset: number, count: number, word: Code): Code;

  /** The Internet checksum of a sum of words. */
  checksum(total: Code): Code;
  /** Of the bytes after the headers. */
  payloadSum: Code;
  /** A routine's body. */
  crc32(terms: readonly HashTerm[]): Code;
}
