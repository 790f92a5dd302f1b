import type { Format } from './format.js';
import { arc } from './formats/arc.js';
import { capture } from './formats/capture.js';
import { csv } from './formats/csv.js';
import { fiveTuple } from './formats/five-tuple.js';
import { integers } from './formats/integers.js';
import { metaKv } from './formats/meta-kv.js';
import { oracleGeneral } from './formats/oracle-general.js';
import { spc } from './formats/spc.js';
import { text } from './formats/text.js';
import { twitter } from './formats/twitter.js';

/** Detection tries these in order, so the catch-alls come last. */
export const FORMATS: Readonly<Record<string, Format>> = {
  pcap: capture,
  'oracle-general': oracleGeneral,
  u32be: integers(32, 'be'),
  u32le: integers(32, 'le'),
  u64be: integers(64, 'be'),
  u64le: integers(64, 'le'),
  'five-tuple': fiveTuple,
  'meta-kv': metaKv,
  twitter,
  spc,
  arc,
  csv,
  text,
};
