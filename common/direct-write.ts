import { writeSync } from 'node:fs';
import type { Socket } from 'node:net';

/** How many bytes the kernel took. */
function tryToWrite(socket: Socket, latin1: string): number {
  // Node has no public way to the descriptor, and on Windows there is none.
  const { fd = -1 } = (Reflect.get(socket, '_handle') ?? {}) as { fd?: number };
  if (fd < 0 || socket.connecting || socket.writableLength > 0) return 0;
  try {
    return writeSync(fd, latin1, null, 'latin1');
  } catch {
    return 0;
  }
}

/**
 * Writes to a socket that has no TLS. The stream's bookkeeping is dear for a short text, so it gets only
 * what the kernel does not take at once. It then waits for room, or reports the error.
 */
export function writeDirectly(socket: Socket, latin1: string): void {
  const written = tryToWrite(socket, latin1);
  if (written < latin1.length) socket.write(latin1.slice(written), 'latin1');
}
