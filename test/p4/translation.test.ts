import { expect, it } from 'vitest';
import { pipelineIn } from '../rigs/conformance/lab.js';
import { Pipeline } from '../../switches/embedded/pipeline.js';
import { src } from '../../switches/translate/code.js';

const source = String((await pipelineIn()).deviceConfig);
const load = (from, to) => () => new Pipeline(JSON.parse(source.replaceAll(from, to)));

it.each([
  ['"op":"mark_to_drop"', '"op":"recirculate"', 'primitive "recirculate"'],
  ['"algo":"crc32"', '"algo":"crc16"', 'hash algorithm "crc16"'],
  ['"op":">>"', '"op":"two_comp_mod"', '"two_comp_mod"'],
  ['"match_type":"lpm"', '"match_type":"range"', 'match kind "range"'],
  ['"meter_arrays":[]', '"meter_arrays":[{}]', '"meter_arrays"'],
  ['"standard_metadata","checksum_error"]', '"standard_metadata","enq_qdepth"]', '"enq_qdepth"'],
  ['"next_state":"udp"', '"next_state":"ipv4"', 'parser loop'],
])('refuses by name what it does not cover: %s', (from, to, message) => {
  expect(load(from, to)).toThrow(message);
});

it('runs a program whose names are JavaScript', () => {
  const pipeline = load(/(node_|scalars|way\d_|calc_)/g, '\\");throw 1;//$1')();
  const ports = [];
  pipeline.multicastGroups.set(1, { ports: [7] });
  pipeline.tables
    .get('floods')
    .update('INSERT', { match: { port: 1n }, action: 'flood', params: { group: 1n } });
  pipeline.process(1, Buffer.alloc(60), (port) => ports.push(port));
  expect(ports).toEqual([7]);
});

it('takes no text for a constant, and none into generated code', () => {
  expect(load('"0x40000000"', '"0x1;throw 1"')).toThrow('a constant in the program');
  expect(() => src`${'text'}`).toThrow('only whole numbers');
  expect(() => src`${['text']}`).toThrow('only whole numbers');
});
