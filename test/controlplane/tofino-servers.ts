import { copyFileSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { swapEnds } from '../rigs/conformance/datagram.js';
import { BACKEND, CLIENT, frameOf } from '../rigs/conformance/network.js';
import { decodeEntity } from '../../controlplane/p4runtime/entities.js';
import { P4RuntimeError } from '../../controlplane/p4runtime/errors.js';
import { P4Info } from '../../controlplane/p4runtime/p4info.js';
import { PROFILES } from '../../p4/profiles.js';
import { BUNDLED_BUILD } from '../../p4/program.js';
import { Op, REPLY } from '../../p4/wire.js';
import { P4RuntimeServer } from '../../switches/p4runtime/server.js';
import { ROOT, scratch } from '../support/files.js';
import { hex } from '../support/traces.js';

/** Stand-ins for Tofino's two P4Runtime servers, with the checks that their sources make. */

export const KEPT = join(BUNDLED_BUILD, 'tofino');
export const EXAMPLE = join(ROOT, 'docs/tofino.yaml');

/** The profile's real manifest and P4Info, with a few bytes in place of each large file. */
export function buildOf(profile, source = join(KEPT, profile)) {
  const folder = join(scratch, basename(source));
  mkdirSync(folder, { recursive: true });
  for (const file of readdirSync(source)) copyFileSync(join(source, file), join(folder, file));
  writeFileSync(join(folder, 'bfrt.json'), 'B');
  writeFileSync(join(folder, 'context.json'), 'CC');
  writeFileSync(join(folder, `${PROFILES[profile].target}.bin`), hex('00ff00'));
  return folder;
}

export function answerTo(probe, words) {
  const answer = Buffer.concat([probe, Buffer.from(Uint32Array.from(words).buffer).swap32()]);
  answer[45] |= 0x80;
  swapEnds(answer);
  return answer;
}

/** The switch's call for a round: a copy of a reply from the backend at 10.0.0.2:7300. */
export const ROUND_DUE = frameOf(BACKEND, CLIENT, { op: Op.Get | REPLY, id: 1 });

function demand(condition, message) {
  if (!condition) throw new P4RuntimeError('INVALID_ARGUMENT', message);
}

function checkForStratum({ packetReplicationEngineEntry: entry }) {
  const replicas = entry?.cloneSessionEntry?.replicas;
  if (!replicas) return;
  demand(replicas.length === 1 && replicas[0].instance === 0, 'a clone has one plain replica');
  demand(replicas[0].egressPort, 'a clone cannot go to port 0');
}

function checkForBfSwitchd({ tableEntry }, info) {
  if (!tableEntry) return;
  const table = info.table(tableEntry.tableId);
  const call = tableEntry.action.action;
  const checkWidths = (fields, id, parts) => {
    const bytes = Math.ceil(fields.find((field) => field.id === id).bitwidth / 8);
    for (const part of Object.values(parts).filter(Buffer.isBuffer))
      demand(part.length === bytes, 'a byte string is not at its full width');
  };
  for (const { fieldId, exact, lpm, ternary } of tableEntry.match)
    checkWidths(table.matchFields, fieldId, exact ?? lpm ?? ternary);
  for (const param of call.params)
    checkWidths(info.action(table, call.actionId).params, param.paramId, param);
}

const SERVERS = {
  stratum: { deviceId: 1n, check: checkForStratum },
  bf_switchd: { deviceId: 0n, check: checkForBfSwitchd },
};

/**
 * Checks each write against the pushed P4Info, and answers probes as an empty cache would. A test may
 * set `counts`, and throw from `onPush` and `onWrite`.
 */
export async function tofinoServer(kind, ways, hooks = {}) {
  const { deviceId, check } = SERVERS[kind];
  const state = { written: [], pushes: 0, counts: [], counterReads: 0, ...hooks };
  function read({ counterEntry }) {
    if (!counterEntry) return [];
    state.counterReads++;
    return state.counts.map((packetCount, index) => ({
      counterEntry: { ...counterEntry, index: { index }, data: { packetCount } },
    }));
  }
  function load(config) {
    state.pushes++;
    state.onPush?.();
    const info = new P4Info(config.p4info);
    function write(_, raw) {
      check(raw, info);
      const entity = decodeEntity(raw, info);
      state.onWrite?.(entity);
      state.written.push(entity);
    }
    return { config, read, write };
  }
  const packetOut = (probe) =>
    server.packetIn(answerTo(probe, [2 ** 30, 0, 0, ...Array(ways + 2).fill(0)]));
  const server = new P4RuntimeServer({ load, packetOut }, deviceId);
  onTestFinished(() => server.close());
  const { port } = await server.listen({ host: '127.0.0.1', port: 0 });
  return Object.assign(state, { server, address: `127.0.0.1:${port}` });
}
