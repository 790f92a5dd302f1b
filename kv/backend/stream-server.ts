import { randomBytes } from 'node:crypto';
import type { AddressInfo, Server, Socket } from 'node:net';
import {
  Frame,
  GREETING_BYTES,
  readFrames,
  UPLOAD_ID_BYTES,
  writeFrame,
} from '../wire/large-values.js';
import type { HeldValues } from './held-values.js';

const KEEPALIVE_MS = 60_000;

interface StreamServer {
  /** For the answer to a ping: the greeting, and the port. */
  invitation: Buffer;
  close(): void;
}

/** Moves large values to and from those that are held. It never touches the store. */
export function serveStreams(server: Server, held: HeldValues): StreamServer {
  const invitation = randomBytes(GREETING_BYTES + 2);
  invitation.writeUInt16BE((server.address() as AddressInfo).port, GREETING_BYTES);
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => {
    sockets.add(socket.setNoDelay().setKeepAlive(true, KEEPALIVE_MS));
    socket.on('error', () => undefined).on('close', () => sockets.delete(socket));
    socket.on('drain', () => socket.resume());
    writeFrame(socket, Frame.Done, invitation.subarray(0, GREETING_BYTES));
    readFrames(socket, (kind, body) => {
      const stored = kind === Frame.Download ? held.offered(body, true) : undefined;
      const isUpload = kind === Frame.Upload && body.length >= UPLOAD_ID_BYTES;
      if (isUpload)
        held.holdUpload(body.readBigUInt64BE(), [body.subarray(UPLOAD_ID_BYTES)], body.length);
      writeFrame(socket, (stored ?? isUpload) ? Frame.Done : Frame.Lost, undefined, stored);
      if (socket.writableNeedDrain) socket.pause();
    });
  });
  const close = (): void => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  return { invitation, close };
}
