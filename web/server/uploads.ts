import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { InputError, messageOf, quote } from '../../common/errors.js';
import { withScratchFolder } from '../../common/files.js';
import { limited } from '../../common/http.js';
import { isGeneratorSpec } from '../../traces/generators.js';
import type { RunEvent } from '../page-data.js';
import { inFormTerms, optionsIn } from './run-form.js';
import type { Job } from './run-worker.js';

/** Only a generator may be named. Anything else would be a path, which a page must not choose. */
function checkGenerator(spec: string): string {
  if (isGeneratorSpec(spec) && !existsSync(spec)) return spec;
  throw new InputError(`${quote(spec)} is not a generator; try zipf:0.99`);
}

/** Returns a digest of the bytes and of how they are to be read. */
async function saveTrace(parts: AsyncIterable<Buffer>, { input, options }: Job): Promise<string> {
  const hash = createHash('sha256').update(JSON.stringify([options.format, options.keyColumns]));
  async function* hashed(): AsyncGenerator<Buffer> {
    for await (const part of parts) {
      hash.update(part);
      yield part;
    }
  }
  await writeFile(input, hashed());
  return hash.digest('hex').slice(0, 8);
}

/** Simulates a generator or the request's body, and streams progress. Hanging up cancels it. */
export async function runSimulation(
  request: IncomingMessage,
  response: ServerResponse,
  query: URLSearchParams,
  maxBytes: number,
): Promise<void> {
  const notes: string[] = [];
  const options = optionsIn(query, notes);
  const generator = query.get('generator');
  const name = generator ?? query.get('name') ?? 'upload';
  const closed = new Promise((resolve) => response.once('close', resolve));
  await withScratchFolder(async (folder) => {
    const input = generator === null ? join(folder, 'trace') : checkGenerator(generator);
    const job = { input, options, advises: query.has('advise') };
    const digest =
      generator === null ? await saveTrace(limited(request, maxBytes), job) : undefined;
    const worded = (text?: string): string | undefined =>
      text && inFormTerms(text).replaceAll(input, () => name);
    const send = (event: RunEvent): void => {
      const { results = [], popularity = [], lruCurves = [] } = event.file ?? {};
      for (const entry of popularity) entry.trace = name;
      for (const entry of [...results, ...lruCurves]) Object.assign(entry, { trace: name, digest });
      const [reading, warning, error] = [event.reading, event.warning, event.error].map(worded);
      response.write(`${JSON.stringify({ ...event, reading, warning, error })}\n`);
    };
    response.setHeader('content-type', 'application/jsonl');
    for (const reading of notes) send({ reading });
    const worker = new Worker(new URL('./run-worker.js', import.meta.url), {
      workerData: job,
      execArgv: [],
    });
    void closed.then(() => worker.terminate());
    await once(worker.on('message', send), 'exit').catch((error: unknown) =>
      send({ error: messageOf(error) }),
    );
    response.end();
  });
}
