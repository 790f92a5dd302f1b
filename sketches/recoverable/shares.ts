import { isUint8Array } from 'node:util/types';
import { checkType } from '../../common/arguments.js';
import { InputError } from '../../common/errors.js';
import { checkInteger } from '../../common/numbers.js';
import { checkAlike, checkList, shown, WHOLE } from '../checks.js';
import { load, save } from '../saving/envelope.js';
import type { FieldReader, FieldWriter } from '../saving/fields.js';
import { type BatchKind, checkKind } from './batches.js';
import { checkCells, type Scope } from './layout.js';

/** A point in a node's life. Each restart has a later `life`, and counts its batches from 0. */
export interface Version {
  life: number;
  batches: number;
}

/** A full share: one node's cells in a span. */
export interface Snapshot extends Version {
  cells: ArrayLike<number>;
  /** Lets a holder refuse what was meant for another. */
  scope?: Scope;
}

/** An incremental share: the batch that took a node to this version. */
export interface Share extends Version {
  node: number;
  kind: BatchKind;
  bytes: Uint8Array;
  /** Lets a holder refuse what was meant for another. */
  scope?: Scope;
}

const SCOPE_FIELDS = ['rows', 'width', 'seed', 'start', 'end'] as const;

export function checkVersion(version: Version, what: string): void {
  checkType(version, 'object', what);
  checkInteger(version.life, `${what}’s life`, WHOLE);
  checkInteger(version.batches, `${what}’s count of batches`, WHOLE);
}

export function checkShare(share: Share): void {
  checkVersion(share, 'a share');
  checkInteger(share.node, 'a share’s node', WHOLE);
  checkKind(share.kind);
  if (!isUint8Array(share.bytes))
    throw new InputError(
      `a share’s bytes must be a Uint8Array, not ${shown(share.bytes)}; send a share with shareToBytes, since JSON spoils it`,
    );
}

function checkSnapshotFields(snapshot: Snapshot): void {
  checkVersion(snapshot, 'a snapshot');
  checkList(snapshot.cells, 'a snapshot’s cells (which JSON spoils, and snapshotToBytes does not)');
}

/** No cells at all stand for a node that has counted nothing. */
export function checkSnapshot(snapshot: Snapshot, scope: Scope): void {
  checkSnapshotFields(snapshot);
  checkAlike(scope, snapshot.scope ?? scope, 'the snapshot is not for this sum');
  if (snapshot.cells.length > 0) checkCells(snapshot.cells, scope.end - scope.start, 'a snapshot');
}

function writeHead(fields: FieldWriter, { life, batches, scope }: Share | Snapshot): void {
  fields.numbers(life, batches, scope ? 1 : 0);
  if (!scope) return;
  for (const name of SCOPE_FIELDS) {
    checkType(scope[name], 'number', `a scope’s ${name}`);
    fields.numbers(scope[name]);
  }
}

function readHead(fields: FieldReader): Version & { scope?: Scope } {
  const version = { life: fields.whole(), batches: fields.whole() };
  if (!fields.flag()) return version;
  const [rows, width, seed, start, end] = SCOPE_FIELDS.map(() => fields.number());
  return { ...version, scope: { rows, width, seed, start, end } };
}

export function shareToBytes(share: Share): Uint8Array {
  checkShare(share);
  return save('Share', (fields) => {
    writeHead(fields, share);
    fields.numbers(share.node);
    fields.text(share.kind);
    fields.array(share.bytes);
  });
}

export function shareFromBytes(bytes: Uint8Array): Share {
  return load('Share', bytes, (fields) => ({
    ...readHead(fields),
    node: fields.whole(),
    kind: checkKind(fields.text() as BatchKind),
    bytes: fields.array(Uint8Array),
  }));
}

export function snapshotToBytes(snapshot: Snapshot): Uint8Array {
  checkSnapshotFields(snapshot);
  checkCells(snapshot.cells, snapshot.cells.length, 'a snapshot');
  return save('Snapshot', (fields) => {
    writeHead(fields, snapshot);
    fields.array(Float64Array.from(snapshot.cells));
  });
}

export function snapshotFromBytes(bytes: Uint8Array): Snapshot {
  return load('Snapshot', bytes, (fields) => ({
    ...readHead(fields),
    cells: fields.array(Float64Array),
  }));
}
