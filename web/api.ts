export async function callServer(path: string, init?: RequestInit): Promise<Response> {
  const response = await fetch(path, init).catch((error: unknown) => {
    throw init?.signal?.aborted
      ? error
      : new Error('the dashboard’s server does not answer; check that it is still running');
  });
  if (response.ok) return response;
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
