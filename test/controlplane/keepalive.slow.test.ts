import { once } from 'node:events';
import { expect, it, onTestFinished } from 'vitest';
import { P4RuntimeClient } from '../../controlplane/p4runtime/index.js';
import { eventually } from '../support/tools.js';
import { embeddedSwitch, linkTo } from './links.js';

it('has the embedded switch promote the standby of a primary that vanished with no FIN', async () => {
  const target = await embeddedSwitch();
  const link = await linkTo(target);
  const primary = new P4RuntimeClient({ address: link.address, electionId: 2n });
  onTestFinished(() => primary.close());
  await primary.whenPrimary();
  const standby = new P4RuntimeClient({ address: `127.0.0.1:${target.port}` });
  onTestFinished(() => standby.close());
  await once(standby, 'backup');
  link.silence();
  primary.close();
  await eventually(() => expect(standby.standing).toBe('primary'), 60_000);
});
