import { EventEmitter } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { LOOPBACK } from '../../../common/address.js';
import { listenTcp } from '../../../common/tcp.js';

export type Direction = 'toStore' | 'toBackend';

/** How bytes cross: in pieces of at most `pieceBytes`, each after a wait of `delayMs`. */
export interface Pace {
  pieceBytes: number;
  delayMs: number;
}

/** One direction of a link. The sender's close queues behind its bytes, as it does in a network. */
class Flow {
  waiting: Buffer = Buffer.alloc(0);
  isHeld = false;
  hasEnded = false;
  bytesUntilCut = Infinity;
  pace?: Pace;
  private timer?: NodeJS.Timeout;

  constructor(
    source: Socket,
    private readonly sink: Socket,
    private readonly cut: () => void,
  ) {
    source.on('data', (bytes: Buffer) => {
      this.waiting = this.waiting.length > 0 ? Buffer.concat([this.waiting, bytes]) : bytes;
      this.advance();
    });
  }

  advance(): void {
    if (this.isHeld || this.timer) return;
    if (this.waiting.length === 0) {
      if (this.hasEnded) this.sink.end();
    } else if (this.pace) {
      const { pieceBytes, delayMs } = this.pace;
      this.timer = setTimeout(() => {
        this.timer = undefined;
        if (!this.isHeld) this.pass(pieceBytes);
      }, delayMs);
    } else this.pass(Infinity);
  }

  private pass(limit: number): void {
    const piece = this.waiting.subarray(0, Math.min(limit, this.bytesUntilCut));
    this.waiting = this.waiting.subarray(piece.length);
    this.bytesUntilCut -= piece.length;
    if (this.sink.writable) this.sink.write(piece);
    if (this.bytesUntilCut === 0) this.cut();
    else this.advance();
  }
}

/** One connection from a backend to its store. */
export class Link {
  private readonly flows: Record<Direction, Flow>;
  private wasDropped = false;

  constructor(
    private readonly backend: Socket,
    private readonly store: Socket,
  ) {
    const cut = (): void => this.cut();
    this.flows = {
      toStore: new Flow(backend, store, cut),
      toBackend: new Flow(store, backend, cut),
    };
    backend.on('close', () => this.wasDropped || this.end('toStore'));
    store.on('close', () => this.end('toBackend'));
  }

  /** Whether the backend still has it. */
  get isLive(): boolean {
    return this.backend.writable;
  }

  /** Keeps bytes back, and the sender's close with them. */
  hold(direction: Direction): void {
    this.flows[direction].isHeld = true;
  }

  /** The number of bytes that have not crossed yet. */
  held(direction: Direction): number {
    return this.flows[direction].waiting.length;
  }

  /** Delivers what was held. If its sender has gone, the close follows. */
  release(direction: Direction): void {
    const flow = this.flows[direction];
    flow.isHeld = false;
    if (direction === 'toStore' && this.wasDropped) flow.hasEnded = true;
    flow.advance();
  }

  /** Splits and delays bytes; with no pace, they cross at once again. */
  slow(direction: Direction, pace?: Pace): void {
    this.flows[direction].pace = pace;
  }

  /** Lets that many more bytes cross, and cuts the link. */
  cutAfter(direction: Direction, bytes: number): void {
    this.flows[direction].bytesUntilCut = bytes;
  }

  /** The store's side stays open, until `release('toStore')` or `cut()`. */
  dropBackendSide(): void {
    this.wasDropped = true;
    this.backend.destroy();
  }

  /** Closes both sides. What is held is lost. */
  cut(): void {
    for (const flow of Object.values(this.flows)) flow.isHeld = true;
    this.backend.destroy();
    this.store.destroy();
  }

  private end(direction: Direction): void {
    this.flows[direction].hasEnded = true;
    this.flows[direction].advance();
  }
}

/** A TCP relay on loopback, to stand between a backend and its store and go wrong on demand. */
export class Relay extends EventEmitter<{ link: [Link] }> {
  port = 0;
  private readonly server = createServer({ noDelay: true }, (socket) => this.accept(socket));
  private readonly open = new Set<Link>();

  private constructor(private readonly targetPort: number) {
    super();
  }

  static async start(targetPort: number): Promise<Relay> {
    const relay = new Relay(targetPort);
    relay.port = (await listenTcp(relay.server, { host: LOOPBACK, port: 0 })).port;
    return relay;
  }

  /** Those that a backend still has, oldest first. */
  get links(): Link[] {
    return [...this.open].filter((link) => link.isLive);
  }

  close(): void {
    this.server.close();
    for (const link of this.open) link.cut();
  }

  private accept(backend: Socket): void {
    const store = connect({ host: LOOPBACK, port: this.targetPort, noDelay: true });
    const link = new Link(backend, store);
    this.open.add(link);
    for (const socket of [backend, store]) {
      socket.on('error', () => undefined);
      socket.on('close', () => backend.destroyed && store.destroyed && this.open.delete(link));
    }
    this.emit('link', link);
  }
}
