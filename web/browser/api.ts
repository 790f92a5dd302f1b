import { replaceToken, savedToken } from './token.js';

const SILENT = 'the dashboard’s server does not answer; check that it is still running';

/** @param timeoutMs For each try, so that the time spent on signing in does not count. */
export async function callServer(
  path: string,
  init?: Omit<RequestInit, 'headers'>,
  timeoutMs?: number,
): Promise<Response> {
  const token = savedToken();
  const headers = token === null ? undefined : { authorization: `Bearer ${token}` };
  const signal = timeoutMs === undefined ? init?.signal : AbortSignal.timeout(timeoutMs);
  const response = await fetch(path, { ...init, headers, signal }).catch(() => {
    throw new Error(SILENT);
  });
  if (response.ok) return response;
  if (response.status === 401) {
    await replaceToken(token);
    return callServer(path, init, timeoutMs);
  }
  throw new Error(((await response.json()) as { error: string }).error);
}

export async function* jsonLines<T>(response: Response): AsyncGenerator<T> {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  const next = (): Promise<ReadableStreamReadResult<string>> | undefined =>
    reader?.read().catch(() => {
      throw new Error(SILENT);
    });
  let partial = '';
  for (let part = await next(); part && !part.done; part = await next()) {
    const lines = (partial + part.value).split('\n');
    partial = lines.pop() ?? '';
    for (const line of lines) yield JSON.parse(line) as T;
  }
}
