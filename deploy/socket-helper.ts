import { messageOf } from '../common/errors.js';
import { bindUdp } from '../common/udp.js';

// Runs inside a namespace, binds a socket there, and hands it to its parent.
process.on('disconnect', () => process.exit());
const [host, port] = process.argv.slice(2);
bindUdp({ host, port: Number(port) }).then(
  (socket) => process.send?.('bound', socket),
  (error: unknown) => process.send?.(messageOf(error)),
);
