/** Hears, exactly once, how some work ended. It may hear before the call that was given it returns. */
export type Done<T> = (outcome: T | Error) => void;

export function asError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown));
}

export function promised<T>(start: (done: Done<T>) => void): Promise<T> {
  return new Promise((resolve, reject) =>
    start((outcome) => (outcome instanceof Error ? reject(outcome) : resolve(outcome))),
  );
}

export function settle<T>(promise: Promise<T>, done: Done<T>): void {
  promise.then(done, (thrown: unknown) => done(asError(thrown)));
}
