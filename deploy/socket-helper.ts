import { messageOf } from '../common/errors.js';
import { tcpServerAt } from '../common/tcp.js';
import { bindUdp } from '../common/udp.js';

// Runs inside a namespace, binds a socket there, and hands it to its parent.
process.on('disconnect', () => process.exit());
const [kind, host, port] = process.argv.slice(2);
const address = { host, port: Number(port) };
(kind === 'udp' ? bindUdp(address) : tcpServerAt(address)).then(
  (socket) => process.send?.('bound', socket),
  (error: unknown) => process.send?.(messageOf(error)),
);
