import { replaceToken, savedToken } from './token.js';

export async function callServer(
  path: string,
  init?: Omit<RequestInit, 'headers'>,
): Promise<Response> {
  const token = savedToken();
  const headers = token === null ? undefined : { authorization: `Bearer ${token}` };
  const response = await fetch(path, { ...init, headers }).catch((error: unknown) => {
    throw init?.signal?.aborted
      ? error
      : new Error('the dashboard’s server does not answer; check that it is still running');
  });
  if (response.ok) return response;
  if (response.status === 401) {
    await replaceToken(token);
    return callServer(path, init);
  }
  throw new Error(((await response.json()) as { error: string }).error);
}

export async function* jsonLines<T>(response: Response): AsyncGenerator<T> {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let partial = '';
  for (let part = await reader?.read(); part && !part.done; part = await reader?.read()) {
    const lines = (partial + part.value).split('\n');
    partial = lines.pop() ?? '';
    for (const line of lines) yield JSON.parse(line) as T;
  }
}
