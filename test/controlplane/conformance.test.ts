import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { startBareBmv2 } from '../rigs/conformance/bmv2-lab.js';
import { EmbeddedSwitch } from '../../switches/embedded/embedded-switch.js';
import { ROOT } from '../support/files.js';
import { itWith } from '../support/tools.js';
import { CONTROL_SCENES } from './conformance/control-scenes.js';
import { ENTITY_SCENES } from './conformance/entity-scenes.js';
import { outline, WireClient } from './conformance/wire.js';

const RECORDING = join(ROOT, 'test/fixtures/p4runtime-replies.json.gz');
/** protoc's encoding of each of the script's messages, by its digest, and BMv2's answers. */
const { encodings, answers } = JSON.parse(gunzipSync(readFileSync(RECORDING)));
const used = {};

function encode(type, text) {
  if (text === undefined || text === null) return text;
  const digest = createHash('sha256').update(`${type} ${text}`).digest('hex').slice(0, 12);
  const protos = process.env.P4SQUID_PROTOS;
  if (!protos && !(digest in encodings)) throw new Error('record again; see docs/p4runtime.md');
  const flags = [`--proto_path=${protos}`, `--encode=p4.v1.${type}`, 'p4/v1/p4runtime.proto'];
  encodings[digest] ??= execFileSync('protoc', flags, { input: text, stdio: 'pipe' }).toString(
    'hex',
  );
  used[digest] = encodings[digest];
  return Buffer.from(encodings[digest], 'hex');
}

async function play(steps, address) {
  const client = new WireClient(address);
  onTestFinished(() => client.close());
  await client.ready();
  const heard = [];
  for (const { title, method, stream, text } of steps) {
    const answer = method
      ? await client.call(method, encode(`${method}Request`, text))
      : await client.exchange(stream, encode('StreamMessageRequest', text));
    heard.push({ title, ...answer });
  }
  return heard;
}

function specified({ title, method, status, response }) {
  return { title, status, body: response ? outline(encode(`${method}Response`, response)) : '{}' };
}

afterAll(() => {
  if (process.env.P4SQUID_RECORD)
    writeFileSync(RECORDING, gzipSync(JSON.stringify({ encodings: used, answers })));
});

describe.each(Object.entries({ ...CONTROL_SCENES, ...ENTITY_SCENES }))('%s', (scene, steps) => {
  it('goes as specified on the embedded switch', async () => {
    const { server } = new EmbeddedSwitch(() => undefined);
    onTestFinished(() => server.close());
    const { port } = await server.listen({ host: '127.0.0.1', port: 0 });
    expect(await play(steps, `127.0.0.1:${port}`)).toEqual(steps.map(specified));
  });

  itWith('simple_switch_grpc')('goes as recorded on BMv2', async () => {
    const bmv2 = await startBareBmv2();
    onTestFinished(() => bmv2.stop());
    const heard = await play(steps, bmv2.p4runtime);
    if (process.env.P4SQUID_RECORD) answers[scene] = heard;
    expect(heard).toEqual(answers[scene]);
  });

  it('went the same way on BMv2, but for the marked steps', () => {
    const compared = steps.map((step, at) => {
      const { title, status, body } = answers[scene][at];
      const wanted = specified(step);
      return { title, bmv2: status === wanted.status && body === wanted.body ? undefined : status };
    });
    expect(compared).toEqual(steps.map(({ title, bmv2 }) => ({ title, bmv2 })));
  });
});
