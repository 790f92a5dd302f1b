import type { Format } from './format.js';
import { accessLog } from './formats/access-log.js';
import { alibaba } from './formats/alibaba.js';
import { arc } from './formats/arc.js';
import { capture } from './formats/capture.js';
import { csv } from './formats/csv.js';
import { erf } from './formats/erf.js';
import { fiveTuple } from './formats/five-tuple.js';
import { ibmObjectStore } from './formats/ibm-object-store.js';
import { integers } from './formats/integers.js';
import { jsonl } from './formats/jsonl.js';
import { lcs } from './formats/lcs.js';
import { LOGS } from './formats/logs.js';
import { memcachedWatch } from './formats/memcached-watch.js';
import { metaKv } from './formats/meta-kv.js';
import { msr } from './formats/msr.js';
import { oracleGeneral } from './formats/oracle-general.js';
import { redisMonitor } from './formats/redis-monitor.js';
import { spc } from './formats/spc.js';
import { tencent } from './formats/tencent.js';
import { text } from './formats/text.js';
import { twitter } from './formats/twitter.js';
import { vscsi } from './formats/vscsi.js';
import { w3cLog } from './formats/w3c-log.js';
import { lineFormat, usersPattern } from './text/line-layout.js';

/** Detection tries these in order, so the catch-alls come last. */
export const FORMATS: Readonly<Record<string, Format>> = {
  pcap: capture,
  lcs,
  'oracle-general': oracleGeneral,
  vscsi,
  erf,
  u32be: integers(32, 'be'),
  u32le: integers(32, 'le'),
  u64be: integers(64, 'be'),
  u64le: integers(64, 'le'),
  'five-tuple': fiveTuple,
  jsonl,
  pattern: usersPattern,
  ...Object.fromEntries(Object.entries(LOGS).map(([name, layout]) => [name, lineFormat(layout)])),
  'access-log': accessLog,
  'w3c-log': w3cLog,
  'redis-monitor': redisMonitor,
  'memcached-watch': memcachedWatch,
  'meta-kv': metaKv,
  twitter,
  msr,
  alibaba,
  tencent,
  'ibm-object-store': ibmObjectStore,
  spc,
  arc,
  csv,
  text,
};
