import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { EVENTS } from '../../controlplane/controller/entries.js';
import { P4Info } from '../../controlplane/p4runtime/p4info.js';
import { checkIdleMirror, checkParser } from '../../p4/compile-tofino.js';
import { decodePacketIn, encodeProbe } from '../../p4/probes.js';
import { DEFAULT_BUILD } from '../../p4/build-options.js';
import { PAYLOAD_AT } from '../../p4/frames.js';
import { PROFILES } from '../../p4/profiles.js';
import { readProgram } from '../../p4/program.js';
import { sourceDigest } from '../../p4/source.js';
import { EMPTY_LAG, HEADROOM } from '../../p4/scores.js';
import { At } from '../../p4/wire.js';
import { p4squid } from '../support/cli.js';
import { fileWith } from '../support/files.js';
import { hex } from '../support/traces.js';
import { answerTo, buildOf, EXAMPLE, KEPT, tofinoServer } from './tofino-servers.js';
import { deployTo, expectProgrammed } from './tofino-deploy.js';

const bundled = new P4Info((await readProgram()).p4info);

describe.each(Object.keys(PROFILES))('%s', (profile) => {
  it('was assembled from the current source, within its chip’s stages', async () => {
    const { options, sourceDigest: built, resources } = await readProgram(join(KEPT, profile));
    expect({ options, built }, 'run make tofino').toEqual({
      options: PROFILES[profile],
      built: sourceDigest(options),
    });
    expect(resources.stages).toBeLessThanOrEqual(options.target === 'tofino' ? 12 : 20);
  });

  it('offers every name, match kind and width that BMv2’s program does', async () => {
    const info = new P4Info((await readProgram(join(KEPT, profile))).p4info);
    const widths = (fields) =>
      fields.map(({ name, bitwidth, matchType }) => [name, bitwidth, matchType]);
    for (const table of bundled.tables) {
      const twin = info.table(table.preamble.name);
      const shared = twin.matchFields.filter(({ name }) => name !== 'arrival');
      expect(widths(shared)).toEqual(widths(table.matchFields));
      for (const { preamble, params } of table.actionRefs.map(({ id }) =>
        bundled.action(table, id),
      )) {
        // Each rule has its own settings, which the next test writes.
        if (preamble.name === 'configure' && PROFILES[profile].rule !== DEFAULT_BUILD.rule)
          continue;
        expect(widths(info.action(twin, preamble.name).params)).toEqual(widths(params));
      }
    }
    expect(Number(info.counter('events').size)).toBe(EVENTS.length);
  });
});

it('kv-ghost takes the controller, which programs it and runs a round', () =>
  expectProgrammed('kv-ghost'));

it.each([
  // Fields 1 to 3, the last holding a profile: name, context, binary, and packed pipes.
  ['stratum', '0a05 7371756964  1201 42  1a15 0a04 70697065 1202 4343 1a03 00ff00 2204 00010203'],
  [
    'bf_switchd',
    '05000000 7371756964  03000000 00ff00  02000000 4343  04000000 70697065  01000000 42',
  ],
])('pushes %s’s device config, byte for byte', async (kind, bytes) => {
  const { server, address } = await tofinoServer(kind, 4);
  await deployTo(
    address,
    'kv',
    fileWith(readFileSync(EXAMPLE, 'utf8').replace('server: stratum', `server: ${kind}`)),
  );
  expect(server.device.config.p4DeviceConfig).toEqual(hex(bytes));
});

it.each([
  ['cpuPort: 320', 'cpuPort: 192', /no port 260; each of its 2 pipes has 0 to 67/],
  ['cpuPort: 320', 'cpuPort: 64', /cpuPort cannot be 64/],
  ['cpuPort: 320', 'cpuPort: 255', /cpuPort cannot be 255/],
  ['[8, 260]', '[8, 260, 200]', /no port 200/],
  ['[8, 260]', '[8, 260, 324]', /port 324 is a recirculation port/],
  ['cpuPort: 320', 'cpuPort: 320\n  deviceId: 0', /Stratum has no device 0/],
  ['version: 1', 'version: 1\nsize: 1000', /power of two/],
])('refuses %j changed to %j', async (from, to, message) => {
  const config = fileWith(readFileSync(EXAMPLE, 'utf8').replace(from, to));
  const outcome = await p4squid([
    'deploy',
    '--target',
    'tofino',
    '--config',
    config,
    '--program',
    buildOf('kv'),
  ]);
  expect(outcome).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
});

it('reads a compact build’s marked scores, and its empty slots', () => {
  const answer = answerTo(encodeProbe({ id: 1, bucket: 0 }), [
    4096,
    0,
    0,
    4096 - 32 + 15,
    0,
    14,
    4096 + 12,
  ]);
  const { ages } = decodePacketIn(answer, PROFILES['compact-4x32k']);
  expect(ages.map((age) => age - HEADROOM)).toEqual([32, EMPTY_LAG, 4096, 0]);
});

it.each([
  ['with a value', 4, 4],
  ['that is held for a refill', 0, 0],
])('reads a compact build’s slot %s', (_, valueLength, keyLength) => {
  const [value, key] = [0x76767676, 0x6b6b6b6b];
  const probe = encodeProbe({ id: 1, bucket: 0, way: 0 });
  probe.writeUInt16BE(valueLength, PAYLOAD_AT + At.ValueLength);
  const answer = answerTo(probe, [value, 4096, 0, 0, key, 0, 0, 0]);
  expect(decodePacketIn(answer, PROFILES['compact-4x32k']).slot.keyLength).toBe(keyLength);
});

it('refuses assembly whose parser has lost its matches', () => {
  const state = (match) => `    magic:\n      ${match}:\n        next: squid\n`;
  expect(() => checkParser(state('0x5351'))).not.toThrow();
  expect(() => checkParser(state('*'))).toThrow('without its matches');
});

it('refuses assembly in which another field would pick the mirror session', () => {
  const assembly = (container) =>
    `  meta.tag: {  stage 1: ${container} }\n  $tmp2: {  stage 12: H3(0..9) }\n` +
    '  mirror:\n    select: B0\n    0:\n      - H3(0..9)  # ingress::$tmp2\n';
  expect(() => checkIdleMirror(assembly('H31'))).not.toThrow();
  expect(() => checkIdleMirror(assembly('H3'))).toThrow('@pa_no_overlay("ingress", "$tmp2")');
});
