import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import { InputError, messageOf, quote } from '../../common/errors.js';
import { withScratchFolder } from '../../common/files.js';
import { limited } from '../../common/http.js';
import { parseCount } from '../../common/numbers.js';
import { isPolicyFile } from '../../simulator/policy-file.js';
import type { OnWrite } from '../../simulator/prepare/writes.js';
import { splitPolicies } from '../../simulator/registry.js';
import { simulate, type SimulateOptions } from '../../simulator/simulate.js';
import { expandSweep } from '../../simulator/sweep.js';
import type { TimingName } from '../../simulator/timing.js';
import { isGeneratorSpec } from '../../traces/generators.js';
import type { RunEvent } from '../page-data.js';

const MAX_RUNS = 200;
const PROGRESS_MS = 100;

function optionsIn(query: URLSearchParams): SimulateOptions {
  const given = (name: string): string | undefined => query.get(name)?.trim() || undefined;
  const policies = splitPolicies(given('policies') ?? '')
    .filter(Boolean)
    .flatMap(expandSweep);
  // A policy's file is code, which a page must never get this process to run.
  const file = policies.find(isPolicyFile);
  if (file !== undefined)
    throw new InputError(
      `${quote(file)} is a file, which the dashboard never loads; use the command line`,
    );
  // A space parts two sizes, but not a number from its unit.
  const sizes = given('sizes')
    ?.split(/\s*,\s*|\s+(?![a-z\s])/i)
    .filter(Boolean);
  const timing = given('timing') as TimingName | undefined;
  const backends = given('backends');
  if (policies.length * (sizes?.length ?? 1) > MAX_RUNS)
    throw new InputError(`that is over ${MAX_RUNS} runs; use the command line`);
  return {
    policies,
    sizes,
    format: given('format'),
    timing,
    onWrite: given('onWrite') as OnWrite | undefined,
    backends:
      backends === undefined
        ? undefined
        : parseCount(backends, 'the number of backends', { min: 1, max: 10_000 }),
    popularity: true,
    lruCurve: timing !== 'paper',
  };
}

/** Only a generator may be named. Anything else would be a path, which a page must not choose. */
function checkGenerator(spec: string): string {
  if (isGeneratorSpec(spec) && !existsSync(spec)) return spec;
  throw new InputError(`${quote(spec)} is not a generator; try zipf:0.99`);
}

/** Simulates a generator or the request's body, and streams progress. Hanging up cancels it. */
export async function runSimulation(
  request: IncomingMessage,
  response: ServerResponse,
  query: URLSearchParams,
  maxBytes: number,
): Promise<void> {
  const options = optionsIn(query);
  const generator = query.get('generator');
  const name = generator ?? query.get('name') ?? 'upload';
  const send = (event: RunEvent): void => void response.write(`${JSON.stringify(event)}\n`);
  const cancel = new AbortController();
  response.on('close', () => cancel.abort());
  await withScratchFolder(async (folder) => {
    const input = generator === null ? join(folder, 'trace') : checkGenerator(generator);
    if (generator === null) await writeFile(input, limited(request, maxBytes));
    const renamed = (text: string): string => text.replaceAll(input, () => name);
    response.setHeader('content-type', 'application/jsonl');
    let sentAt = -Infinity;
    await simulate(input, {
      ...options,
      signal: cancel.signal,
      onWarning: (message) => send({ warning: renamed(message) }),
      onReading: (line) => send({ reading: renamed(line) }),
      onProgress(progress) {
        if (performance.now() - sentAt < PROGRESS_MS) return;
        sentAt = performance.now();
        send({
          progress: { phase: progress.phase, requests: progress.requests, done: progress.done },
        });
      },
    }).then(
      (file) => {
        const { results, popularity = [], lruCurves = [] } = file;
        for (const entry of [...results, ...popularity, ...lruCurves]) entry.trace = name;
        send({ file });
      },
      (error: unknown) => send({ error: renamed(messageOf(error)) }),
    );
    response.end();
  });
}
