import { range } from '../../common/arrays.js';
import type { ProgramJson } from './bmv2-json.js';
import { type Code, joined, src } from './code.js';
import type { Language } from './language.js';
import { wordCount } from './layout.js';

/** The fields are in `w`, the input is `packet`, and `at` is how far it has been parsed. */
export function javaScript({ register_arrays, counter_arrays }: ProgramJson): Language {
  const bytesOf = (count: number, part: (byte: number, shift: number) => Code): Code[] =>
    range(count).map((byte) => part(byte, 8 * (count - 1 - byte)));
  const cellWord = (register: number, word: number): Code =>
    src`register${register}[cell + ${word}]`;
  return {
    word: (index) => src`w[${index}]`,
    parameter: (index) => src`data[${index}]`,

    wide: (value) => value,
    unsigned: (value) => src`((${value}) >>> 0)`,
    shiftRight: (word, bits) => src`(${word} >>> ${bits})`,
    clamp: (value, most) => src`Math.min(Math.max(${value}, 0), ${most})`,
    remainder: (word, divisor) => src`${word} % ${divisor}`,

    routine: (name, body, blocks = []) => src`${blocks} function ${name}() { ${body} }`,
    call: (name) => src`${name}()`,
    block: (label, body) => src`function ${label}() { ${body} }`,
    jump: (label) => src`return ${label}();`,

    lookup: (place) => src`
      const call = tables[${place}].lookup(w), data = call.data, action = call.actionId;
      const isHit = call !== tables[${place}].fallback;`,
    findCell: (register, index) => {
      const { size, bitwidth } = register_arrays[register];
      return src`const cell = inRange(${index}, ${size}) * ${wordCount(bitwidth)};`;
    },
    cellWord,
    writeCell: (register, words) =>
      src`${words.map((word, at) => src`${cellWord(register, at)} = ${word};`)}`,
    count: (counter, index) =>
      src`counters[${counter}].count(inRange(${index}, ${counter_arrays[counter].size}), packet.length);`,
    clone: (session) => src`verdict.cloneSession = ${session};`,

    hasBytes: (count) => src`at + ${count} <= packet.length`,
    readBytes: (offset, count) =>
      joined(
        bytesOf(count, (byte, shift) => src`packet[at + ${offset + byte}] << ${shift}`),
        src` | `,
      ),
    advance: (count) => src`at += ${count};`,
    deparser: (headers) => src`
      const out = Buffer.allocUnsafe(packet.length - at + measure());
      let end = 0;
      ${headers}
      if (at < packet.length) packet.copy(out, end, at);
      return out;`,
    emit: (bytes, writes) => src`${writes} end += ${bytes};`,
    write: (offset, count, word) =>
      src`${bytesOf(count, (byte, shift) => src`out[end + ${offset + byte}] = ${word} >>> ${shift};`)}`,

    checksum: (total) => src`internetChecksum(packet, 0, 0, ${total})`,
    payloadSum: src`(internetChecksum(packet, at, packet.length) ^ 0xffff)`,
    crc32: (terms) => src`
      let crc = -1;
      ${terms.flatMap(({ code, bytes }) =>
        bytesOf(
          bytes,
          (_, shift) => src`crc = crcTable[(crc ^ ${code} >>> ${shift}) & 255] ^ crc >>> 8;`,
        ),
      )}
      return ~crc;`,
  };
}
