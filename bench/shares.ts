import { formatCount } from '../common/numbers.js';
import { LAYOUT } from '../kv/backend/statistics/peers.js';
import { BATCH_REQUESTS } from '../kv/backend/statistics/statistics.js';
import { type BatchKind, createBatch, REPRESENTATIONS } from '../sketches/recoverable/batches.js';
import { readTrace } from '../traces/read.js';
import { printTable, realTrace, skip } from './harness.js';

function bytesSent(
  kind: BatchKind,
  keys: readonly Buffer[],
  batchSize: number,
  partitions: number,
): number {
  let bytes = 0;
  for (let first = 0; first < keys.length; first += batchSize) {
    const batch = createBatch(kind, LAYOUT);
    for (const key of keys.slice(first, first + batchSize)) batch.add(key);
    for (let partition = 0; partition < partitions; partition++)
      bytes += batch.encode(LAYOUT.span(partition, partitions)).length;
  }
  return bytes;
}

export async function run(): Promise<void> {
  const trace = realTrace('cache2k/web07.trace.xz');
  if (!trace) {
    skip('the bytes of shares', 'real traces');
    return;
  }
  const keys: Buffer[] = [];
  for await (const { key } of readTrace(trace, { format: 'u32be' }))
    keys.push(Buffer.from(key.padStart(16, '0')));
  const settings = [
    [BATCH_REQUESTS, 1],
    [BATCH_REQUESTS, 2],
    [2 ** 16, 1],
  ];
  printTable([
    [
      'bytes for web07',
      ...settings.map(([size, partitions]) => `${formatCount(size)} a batch, in ${partitions}`),
    ],
    ...(Object.keys(REPRESENTATIONS) as BatchKind[]).map((kind) => [
      kind,
      ...settings.map(([size, partitions]) => formatCount(bytesSent(kind, keys, size, partitions))),
    ]),
  ]);
}
