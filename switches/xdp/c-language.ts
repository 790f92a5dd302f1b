import { range } from '../../common/arrays.js';
import { parseProgram, type ProgramJson } from '../translate/bmv2-json.js';
import { type Code, joined, src } from '../translate/code.js';
import { ControlCode, DROP_PORT } from '../translate/control-code.js';
import { CRC_TABLE } from '../translate/crc.js';
import type { HashTerm, Language } from '../translate/language.js';
import { isKept, Layout } from '../translate/layout.js';
import { PacketCode } from '../translate/packet-code.js';
import { CPU_PORT } from '../ports.js';
import { MemoryMap } from './memory-map.js';

/** The C that switch.c includes. Its macros and `struct run` are defined there. */

/** Registers in which a race may lose a write. BMv2's JSON keeps no annotation that could mark them. */
const LOSSY = /\.way\d+\.scores$/;

/** Four bytes at a time. */
function crcSteps(terms: readonly HashTerm[]): Code[] {
  const bytes = terms.flatMap(({ code, bytes: count }) =>
    range(count).map((byte) => src`(u32)(u8)(${code} >> ${8 * (count - 1 - byte)})`),
  );
  return range(Math.ceil(bytes.length / 4)).map((step) => {
    const parts = bytes.slice(4 * step, 4 * step + 4).map((byte, at) => src`${byte} << ${8 * at}`);
    return src`crc = add_to_crc(crc, ${joined(parts, src` | `)}, ${parts.length});`;
  });
}

/**
 * Metadata that only ingress uses. As locals, most of it vanishes. Anything else would overflow the
 * stack, or have the verifier go through each table again for each value that it can have.
 */
function localWords(program: ProgramJson, { headers }: Layout): Set<number> {
  const { parsers, checksums, calculations } = program;
  const summed = calculations.filter(({ name }) => checksums.some((of) => of.calculation === name));
  const outside = JSON.stringify([parsers, checksums, summed]);
  return new Set(
    headers
      .filter(({ isMetadata, name }) => isMetadata && name !== 'standard_metadata')
      .flatMap(({ name, fields }) =>
        fields.filter((field) => !outside.includes(JSON.stringify([name, field.name]))),
      )
      .flatMap(({ words }) => words),
  );
}

function cLanguage(program: ProgramJson, layout: Layout, map: MemoryMap): Language {
  const locals = localWords(program, layout);
  const word = (index: number): Code =>
    locals.has(index) ? src`run->local[${index}]` : src`run->scratch->word[${index}]`;
  const cellWord = (register: number, at: number): Code =>
    src`cell[${map.registers[register].at + at}]`;
  return {
    word,
    parameter: (index) => src`data[${index}]`,

    wide: (value) => src`(s64)${value}`,
    unsigned: (value) => src`(u32)(${value})`,
    shiftRight: (value, bits) => src`((u32)${value} >> ${bits})`,
    clamp: (value, most) => src`clamp(${value}, ${most})`,
    remainder: (value, divisor) => src`${value} % (u32)${divisor}`,

    routine: (name, body, blocks = []) =>
      src`INLINE u32 ${name}(struct run *run) { ${body} ${blocks} }`,
    call: (name) => src`${name}(run)`,
    block: (label, body) => src`${label}: { ${body} }`,
    jump: (label) => src`goto ${label};`,

    lookup: (place, { max_size }) => {
      const { at = 0, keyWords = [], rowWords = 0 } = map.tables[place] ?? {};
      const count = keyWords.length;
      const misfits = range(count).map(
        (key) => src`((key${key} & row[${count + key}]) ^ row[${key}])`,
      );
      return src`
        const u32 *row = run->tables + ${at};
        ${keyWords.map((index, key) => src`u32 key${key} = ${word(index)};`)}
        ${count ? src`FIND_ROW(${max_size}, ${rowWords}, ${joined(misfits, src` | `)})` : src``}
        const u32 action = row[${2 * count}], isHit = row[${2 * count + 1}];
        const u32 *data = row + ${2 * count + 2};`;
    },
    findCell: (register, index) =>
      src`u32 *cell = CELL(${index}, ${program.register_arrays[register].size}, ${map.registers[register].stride});`,
    cellWord,
    writeCell: (register, words) => {
      if (words.length === 1 && LOSSY.test(program.register_arrays[register].name))
        return src`WRITE_LOSSY(${cellWord(register, 0)}, ${words[0]})`;
      return src`BEFORE_WRITE ${words.map((given, at) => src`${cellWord(register, at)} = ${given};`)}`;
    },
    count: (counter, index) =>
      src`COUNT(${map.counters[counter].firstCell}, ${program.counter_arrays[counter].size}, ${index})`,
    clone: (session) => src`run->scratch->clone_session = ${session};`,

    hasBytes: (count) => src`has_bytes(run, FORGOTTEN(parsed), ${count})`,
    readBytes: (offset, count) => src`read_bytes(run->next + ${offset}, ${count})`,
    advance: (count) => src`run->scratch->parsed += ${count};`,
    deparser: (headers) => src`run->scratch->emitted = 0; ${headers} return 0;`,
    emit: (bytes, writes) =>
      src`if (!has_bytes(run, FORGOTTEN(emitted), ${bytes})) return 1; ${writes} run->scratch->emitted += ${bytes};`,
    write: (offset, count, value) => src`write_bytes(run->next + ${offset}, ${count}, ${value});`,

    checksum: (total) => src`checksum(${total})`,
    payloadSum: src`sum_payload(run->context, run->scratch->parsed)`,
    crc32: (terms) => src`u32 crc = -1; ${crcSteps(terms)} return ~crc;`,
  };
}

/** Table n is for a byte that has n more after it. */
function crcTables(): Code[] {
  const tables = [CRC_TABLE];
  while (tables.length < 4)
    tables.push(tables[tables.length - 1].map((crc) => (crc >>> 8) ^ CRC_TABLE[crc & 255]));
  return tables.map((table) => src`{${Array.from(table, (crc) => src`${crc >>> 0},`)}},`);
}

/** Returns what comes before switch.c's own definitions, and what comes after them. */
export function translateToC(json: unknown): [constants: string, routines: string] {
  const program = parseProgram(json);
  const layout = new Layout(program);
  const map = new MemoryMap(program, layout);
  const language = cLanguage(program, layout, map);
  const standard = (name: string): Code => language.word(layout.standardWord(name));
  // A header's fields mean nothing until it is valid, so they need no clearing.
  const cleared = layout.headers
    .flatMap(({ name, isMetadata, valid, fields }) =>
      isMetadata ? fields.filter((field) => isKept(name, field)) : [valid],
    )
    .flatMap(({ words }) => words.map((index) => src`${language.word(index)} = 0;`));
  const constants = src`
    #define FIELD_WORDS ${layout.wordsUsed}
    #define TABLE_WORDS ${map.tableWords}
    #define MEMORY_WORDS ${map.memoryWords}
    #define COUNTER_CELLS ${map.counterCells}
    #define CPU_PORT ${CPU_PORT}
    #define DROP_PORT ${DROP_PORT}
    #define INGRESS_PORT ${standard('ingress_port')}
    #define EGRESS_PORT ${standard('egress_spec')}
    #define MULTICAST_GROUP ${standard('mcast_grp')}
    #define CHECKSUM_ERROR ${standard('checksum_error')}
    static const unsigned crc_tables[4][256] = { ${crcTables()} };`;
  const routines = src`
    ${language.routine(src`clear`, src`${cleared} return 0;`)}
    ${new PacketCode(program, { layout, language }).routines()}
    ${new ControlCode(program, { layout, language }).routine()}`;
  return [constants.text, routines.text];
}
