import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import { InputError, messageOf, quote } from '../common/errors.js';
import { withScratchFolder } from '../common/files.js';
import { limited } from '../common/http.js';
import { parseCount } from '../common/numbers.js';
import { splitPolicies } from '../simulator/registry.js';
import { simulate, type SimulateOptions } from '../simulator/simulate.js';
import type { TimingName } from '../simulator/timing.js';
import { isGeneratorSpec } from '../traces/generators.js';
import type { RunEvent } from '../web/page-data.js';

const MAX_RUNS = 200;
const PROGRESS_MS = 100;

function optionsIn(query: URLSearchParams): SimulateOptions {
  const given = (name: string): string | undefined => query.get(name)?.trim() || undefined;
  const policies = splitPolicies(given('policies') ?? '').filter(Boolean);
  const sizes = given('sizes')
    ?.split(/[\s,]+/)
    .filter(Boolean);
  const backends = given('backends');
  if (policies.length * (sizes?.length ?? 1) > MAX_RUNS)
    throw new InputError(`that is over ${MAX_RUNS} runs; use the command line`);
  return {
    policies,
    sizes,
    format: given('format'),
    timing: given('timing') as TimingName | undefined,
    backends:
      backends === undefined
        ? undefined
        : parseCount(backends, 'the number of backends', { min: 1, max: 10_000 }),
    popularity: true,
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
    let sentAt = 0;
    await simulate(input, {
      ...options,
      signal: cancel.signal,
      onWarning: (message) => send({ warning: renamed(message) }),
      onProgress(progress) {
        if (Date.now() - sentAt < PROGRESS_MS) return;
        sentAt = Date.now();
        send({
          progress: { phase: progress.phase, requests: progress.requests, done: progress.done },
        });
      },
    }).then(
      (file) => {
        for (const entry of [...file.results, ...(file.popularity ?? [])]) entry.trace = name;
        send({ file });
      },
      (error: unknown) => send({ error: renamed(messageOf(error)) }),
    );
    response.end();
  });
}
