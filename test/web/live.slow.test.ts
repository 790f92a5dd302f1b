import { expect, it, onTestFinished } from 'vitest';
import { parseAddress } from '../../common/address.js';
import { sendJson, serveHttp } from '../../common/http.js';
import { launch } from '../deploy/commands.js';
import { server } from '../support/backends.js';
import { converse } from '../support/memcached.js';
import { describeWith, eventually, freePort, itWith } from '../support/tools.js';
import { lines, tile, visitor } from './pages.js';
import { served } from './served.js';

const sees = (page, where, text) =>
  eventually(async () => expect((await page.locator(where).allInnerTexts()).join()).toMatch(text));
/** The unbroken stretches of a chart's first line, which is drawn last. */
const stretches = async (page, chart) =>
  (await page.locator(`#${chart} .series path`).last().getAttribute('d')).split('M').length - 1;

async function frozen(pid, during) {
  process.kill(pid, 'SIGSTOP');
  try {
    await during();
  } finally {
    process.kill(pid, 'SIGCONT');
  }
}

describeWith('chromium')('Live', () => {
  const visit = visitor();

  itWith('redis-server')('follows a deployment that pauses, fails and returns', async () => {
    const [first, second] = [await server('redis-server'), await server('redis-server')];
    const stores = [first, second].flatMap(({ url }) => ['--store', url]);
    const { dashboard, memcached, backendsHttp, pids } = await launch([
      'deploy',
      '--port',
      0,
      ...stores,
    ]).ready();
    await converse(memcached, ['set <long> 0 0 2000', 'x'.repeat(2000)]);
    let isLoading = true;
    const load = setInterval(() => {
      const reads = Array.from({ length: 20 }, (_, at) => `get ${at % 2 ? '<long>' : `k${at}`}`);
      if (isLoading) converse(memcached, reads).catch(() => undefined);
    }, 100);
    onTestFinished(() => clearInterval(load));
    const page = await visit(dashboard, { viewport: { width: 390, height: 700 } });
    const ratioIs = (pattern) =>
      eventually(async () => expect(await tile(page, 'Hit ratio')).toMatch(pattern));

    await ratioIs(/%/);
    isLoading = false;
    await ratioIs(/-/);
    isLoading = true;
    await ratioIs(/%/);
    expect(await stretches(page, 'live-hit-ratio')).toBeGreaterThan(1);
    await sees(page, 'tr', /<long>\s+its value is too long/);
    await sees(page, 'tr', new RegExp(`backend 0 at ${backendsHttp[0]}\\s+ready\\s+\\d`));

    const before = await stretches(page, 'live-backend-load');
    await first.stop();
    await sees(page, '[role=alert]', `backend 0 at ${backendsHttp[0]}: store`);
    await server('redis-server', first.port);
    await eventually(async () =>
      expect(await stretches(page, 'live-backend-load')).toBeGreaterThan(before),
    );

    isLoading = false;
    await frozen(pids.switch, () => sees(page, 'tr', /switch is frozen|cannot reach the switch/));
    await frozen(pids.backend1, () =>
      sees(page, 'tr', /backend 1 at \S+\s+It does not answer.*\s+-/),
    );
    await sees(page, 'tr', /backend 1 at \S+\s+ready/);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(390);
  });

  it('drops its figures while its server hangs, and takes the backends of the next', async () => {
    const [port, absent] = [await freePort(), `127.0.0.1:${await freePort()}`];
    const { http, backendsHttp } = await launch(['deploy', '--port', 0, '--backends', 2]).ready();
    const dashboard = (...backends) =>
      launch(['dashboard', '--port', port, '--controller', http, '--backends', backends.join()]);
    const old = dashboard(backendsHttp[0]);
    const page = await visit(`${(await old.ready()).dashboard}#view=live`, {
      viewport: { width: 390, height: 700 },
    });
    await sees(page, '.tile', 'primary');
    await frozen(old.pid, async () => {
      await page.evaluate('scrollTo(0, 900)');
      expect((await page.getByText('Disconnected').boundingBox()).y).toBeGreaterThanOrEqual(0);
      expect(await tile(page, 'Controller')).toBe('-');
    });
    await old.stop();
    await dashboard(...backendsHttp, absent).ready();
    await sees(page, '#live-backend-load .legend', 'backend 2');
    await eventually(async () => expect(await lines(page, 'live-backend-load')).toBe(3));
  });

  /** A controller whose status the test sets. */
  async function scripted() {
    const lastRound = {
      milliseconds: 1,
      waterLevel: 1,
      protectedShare: 0.5,
      ages: [],
      emptySlots: 64,
    };
    const status = {
      state: 'primary',
      switch: 'rack:1',
      slots: 64,
      rounds: 8,
      lastRound,
      counters: { hits: 0, misses: 0 },
    };
    const routes = {
      'GET /ready': (_, response) => sendJson(response, { ready: true, faults: [] }),
      'GET /status': (_, response) => {
        if (status.counters) status.counters.hits += 100;
        sendJson(response, status);
      },
    };
    const controller = await serveHttp(parseAddress('127.0.0.1:0', ''), routes, {});
    onTestFinished(() => controller.close());
    const page = await visit(
      `${(await served({ controller: controller.address })).url}/#view=live`,
    );
    return { status, controller, page };
  }

  it('keeps the keyboard’s cursor across polls', async () => {
    const { page } = await scripted();
    await sees(page, '.tile', '400 in all');
    // The newest point is always at 0 s, so stop on an older one.
    await page.locator('#live-rate .plot').press('ArrowRight');
    const reads = await page.locator('.tile', { hasText: 'in all' }).locator('small').innerText();
    await eventually(async () =>
      expect(await page.locator('.tiles').innerText()).not.toContain(reads),
    );
    expect(await page.locator('#live-rate .tip').isVisible()).toBe(true);
  });

  it('says why it has no figures: empty slots, a standby, a dead switch or no controller', async () => {
    const { status, controller, page } = await scripted();
    await sees(page, '.tile', '100.0%');
    expect(await page.locator('#scores').innerText()).toContain('Most slots are empty');
    Object.assign(status, { state: 'standby', counters: undefined });
    await sees(page, '[role=alert]', 'a standby, which has no figures');
    expect(await page.locator('.tile b').allInnerTexts()).toEqual(['standby', '-', '-', '-', '-']);
    Object.assign(status, { state: 'connecting', problem: '14 UNAVAILABLE' });
    await sees(page, '[role=alert]', 'cannot reach the switch at rack:1. Check');
    controller.close();
    await sees(page, '[role=alert]', 'p4squid deploy');
  });
});
