import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { EmbeddedLab, pipelineIn } from '../rigs/conformance/lab.js';
import { expectedOutputs } from '../rigs/conformance/outputs.js';
import { play } from '../rigs/conformance/play.js';
import { writeScript } from '../rigs/conformance/script.js';
import { ip } from '../../deploy/namespaces.js';
import { BUNDLED_BUILD, BUNDLED_WIDE_BUILD, readProgram } from '../../p4/program.js';
import { parseProgram } from '../../switches/translate/bmv2-json.js';
import { Layout, wordCount } from '../../switches/translate/layout.js';
import { MemoryMap } from '../../switches/xdp/memory-map.js';
import { expectSame, RULE_BUILDS } from '../p4/agreement.js';
import { describeWith, IS_LONG, itWith, TARGET_NEEDS } from '../support/tools.js';

/** Each register's words, and the packets that each counter has counted. */
async function stateInKernel(namespace, program) {
  const { KernelProgram } = await import('../../switches/xdp/kernel-program.js');
  const { KernelPipeline } = await import('../../switches/xdp/kernel-pipeline.js');
  const { bpf } = await import('../../switches/xdp/libbpf.js');
  const [{ xdp }] = JSON.parse(await ip(`-n ${namespace} -json link show port1`));
  const kernel = new KernelProgram(bpf.programById(xdp.prog.id));
  const map = new MemoryMap(program, new Layout(program));
  const words = new Uint32Array(kernel.memory);
  const registers = program.register_arrays.map(({ name, size, bitwidth }, place) => {
    const [{ at, stride }, width] = [map.registers[place], wordCount(bitwidth)];
    const cells = new Uint32Array(size * width);
    for (let cell = 0; cell < size; cell++)
      for (let word = 0; word < width; word++)
        cells[cell * width + word] = words[at + cell * stride + word];
    return [name, cells];
  });
  const events = new KernelPipeline(program, kernel).counters.get('events').packets;
  return { registers, events: Array.from(events, Number) };
}

async function expectToConform(folder, packets, mode = undefined) {
  const { startXdpLab } = await import('../rigs/conformance/xdp-lab.js');
  const { options } = await readProgram(folder);
  const { steps, events } = writeScript(options, {
    packets,
    buckets: Math.min(61, options.buckets),
    flushEvery: packets / 5,
  });
  const lab = await startXdpLab(folder, mode);
  onTestFinished(() => lab.close());
  expectSame(await play(steps, lab, 0), expectedOutputs(steps));

  // The reference keeps no values in registers, so the embedded switch stands between the two.
  const pipeline = await pipelineIn(folder);
  const embedded = new EmbeddedLab(pipeline);
  expectSame(await play(steps, embedded), expectedOutputs(steps));
  const state = await stateInKernel(lab.namespace, parseProgram(JSON.parse(pipeline.deviceConfig)));
  expect(state.events).toEqual(events);
  expect(Math.min(...events)).toBeGreaterThan(0);
  const bytes = (cells) => Buffer.from(cells.buffer);
  const unlike = state.registers.filter(
    ([name, cells]) => !bytes(cells).equals(bytes(embedded.device.pipeline.registers.get(name))),
  );
  expect(unlike.map(([name]) => name)).toEqual([]);
}

const PACKETS = IS_LONG ? 100_000 : 6000;

describeWith(...TARGET_NEEDS.xdp, 'libpcap')('XDP gives the reference’s frames and state', () => {
  it('in generic mode', () => expectToConform(BUNDLED_BUILD, PACKETS));
  it('in native mode', () => expectToConform(BUNDLED_BUILD, PACKETS, 'native'));
  it('with values of up to 1,024 bytes', () => expectToConform(BUNDLED_WIDE_BUILD, PACKETS));
  for (const folder of RULE_BUILDS) {
    // One is enough to show that a user's own build is translated.
    const isLong = folder !== RULE_BUILDS[0];
    itWith('clang', ...(isLong ? ['P4SQUID_SLOW'] : []))(
      `with the rule of ${join(...folder.split('/').slice(-2))}`,
      () => expectToConform(folder, PACKETS / 2),
    );
  }
});
