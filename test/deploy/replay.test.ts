import { it } from 'vitest';
import { expectAsSimulated } from './as-simulated.js';

it('replay on embedded matches the simulator on a generated trace with writes', () =>
  expectAsSimulated('embedded', 'zipf:0.9,keys=20000,requests=30000,writes=0.05', '--size', 1024));
