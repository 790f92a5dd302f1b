import { once } from 'node:events';
import { expect, it, onTestFinished, vi } from 'vitest';
import { ourCommand, Service } from '../../deploy/service.js';

it('restarts a failing child ever more slowly, and at once again after a healthy life', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  const service = new Service('child', () => ({ command: 'sleep', args: ['600'] }));
  onTestFinished(async () => {
    vi.useRealTimers();
    await service.stop();
  });
  await service.start();
  const pauses = [];
  for (const lifeMs of [0, 0, 0, 0, 0, 0, 9000, 10_000, 0]) {
    vi.advanceTimersByTime(lifeMs);
    process.kill(service.pid, 'SIGKILL');
    await once(service, 'exit');
    const diedAt = performance.now();
    vi.advanceTimersToNextTimer();
    pauses.push(performance.now() - diedAt);
  }
  expect(pauses).toEqual([200, 400, 800, 1600, 3200, 5000, 5000, 200, 400]);
});

it('hears why one of our commands failed', async () => {
  const service = new Service('controller', () =>
    ourCommand(['controller', '--config', '-'], 'version: 99'),
  );
  onTestFinished(() => service.stop());
  await expect(service.start()).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringContaining('reads versions 1 and 2'),
  });
});
