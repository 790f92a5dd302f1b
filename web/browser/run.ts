import { messageOf } from '../../common/errors.js';
import { formatCount } from '../../common/numbers.js';
import type { Advice } from '../../simulator/advice/advise.js';
import { HEADLINES } from '../../simulator/advice/verdict.js';
import type { Results } from '../../simulator/results.js';
import type { Added } from './compare.js';
import { callServer, jsonLines } from './api.js';
import { lookOf } from '../charts/look.js';
import { dropdown, el, field, notice, swatch, tableOf, titled } from './dom.js';
import type { RunEvent, ServerFacts } from '../page-data.js';

const GENERATORS = [
  ['zipf:0.99,keys=1000000,requests=5000000', 'Zipf: a steady hot set'],
  ['shift:0.9,keys=1000000,requests=5000000,period=1000000', 'Zipf whose hot set moves'],
  ['loop:keys=100000,requests=2000000', 'A loop'],
  ['uniform:keys=100000,requests=2000000', 'Uniform'],
  ['adversary:backends=85,requests=2000000', 'An adversary, aiming at 85 backends'],
  ['scan:requests=1000000', 'A scan'],
] as const;
const USUAL_POLICIES = ['squid', 'p4lru', 'lru', 'arc', 's3fifo', 'belady'];

function verdictOn(name: string, { answer, reason, notes, hotKeys }: Advice): HTMLElement[] {
  const rows = hotKeys.map(({ key, verdict, reads, writes }) => [
    key,
    verdict,
    formatCount(reads),
    formatCount(writes),
  ]);
  return [
    notice(
      'info',
      `${name}: `,
      el('b', {}, HEADLINES[answer]),
      [` ${reason}`, ...notes].join('\n'),
    ),
    tableOf(['Hottest keys', 'In the default cache', 'Reads', 'Writes'], rows),
  ];
}

/** A file input that also takes a file dropped anywhere on its box. */
function dropZone(label: string, input: HTMLInputElement): HTMLElement {
  const zone = el('label', { className: 'drop' }, el('span', {}, label), input);
  zone.ondragover = (event) => event.preventDefault();
  zone.ondrop = (event) => {
    event.preventDefault();
    input.files = event.dataTransfer?.files ?? null;
    input.dispatchEvent(new Event('change'));
  };
  return zone;
}

export class RunView {
  readonly element: HTMLElement;
  private readonly generator = el('input', { value: GENERATORS[0][0], spellcheck: false });
  private readonly upload = el('input', { type: 'file', id: 'trace-file' });
  private readonly forget = el(
    'button',
    { type: 'button', hidden: true },
    'Use the generator instead',
  );
  private readonly advise = el('button', { type: 'button', hidden: true }, 'Would a switch help?');
  private readonly keyColumn = el('input', { spellcheck: false });
  private readonly sizes = el('input', { value: '4k, 16k, 64k, 256k' });
  private readonly timing = dropdown('timing', [
    ['ideal', 'Ideal: instant fills'],
    ['paper', 'The paper’s delays'],
  ]);
  private readonly onWrite = dropdown('on-write', [
    ['', 'Invalidate: remove the key'],
    ['refill', 'Refill: keep the key’s place'],
    ['update', 'Update: store the value'],
    ['ignore', 'Ignore it'],
  ]);
  private readonly backends = el('input', { inputMode: 'numeric' });
  private readonly start = el('button', { className: 'primary' }, 'Run');
  private readonly cancel = el('button', { type: 'button', hidden: true }, 'Cancel');
  private readonly outcome = el('div', { className: 'form' });
  private readonly format: HTMLSelectElement;
  private readonly policies: HTMLInputElement[];

  constructor(
    private readonly server: ServerFacts,
    private readonly onResults: (added: Added, stay?: boolean) => void,
  ) {
    this.format = dropdown('format', [
      ['', 'Find it from the content'],
      ...server.formats.map((name) => [name, name] as const),
    ]);
    this.policies = server.policies.map(({ name }) =>
      el('input', { type: 'checkbox', value: name, checked: USUAL_POLICIES.includes(name) }),
    );
    const preset = dropdown(
      'preset',
      GENERATORS,
      undefined,
      (spec) => (this.generator.value = spec),
    );
    this.upload.onchange = () => {
      preset.disabled = this.generator.disabled = this.upload.value !== '';
      this.advise.hidden = this.forget.hidden = this.upload.value === '';
    };
    this.advise.onclick = () => void this.run(this.advise);
    this.forget.onclick = () => {
      this.upload.value = '';
      this.upload.dispatchEvent(new Event('change'));
    };
    const boxes = server.policies.map(({ name, summary }, at) =>
      el('label', { title: summary }, this.policies[at], swatch(lookOf(name, [])), name),
    );
    const form = el(
      'form',
      { className: 'grid' },
      titled(
        '1. Pick a trace',
        field('Workload', preset),
        field('Generator', this.generator),
        dropZone('Or drop a trace here', this.upload),
        this.forget,
        field('File format', this.format),
        field('Key column', this.keyColumn, 'For a table: a name, or a number from 1'),
      ),
      titled(
        '2. Pick the caches',
        el('div', { className: 'boxes', role: 'group', ariaLabel: 'Policies' }, ...boxes),
        field(
          'Sizes',
          this.sizes,
          'Slots, such as 64k or 2^16; a share of the keys, such as 5%; or bytes, such as 64MiB',
        ),
        field('Timing', this.timing),
        field('On a write', this.onWrite),
        field('Backends', this.backends, 'Give a number to see how evenly they are loaded'),
        el('div', { className: 'controls' }, this.start, this.advise, this.cancel),
        this.outcome,
      ),
    );
    form.onsubmit = (event) => {
      event.preventDefault();
      void this.run(this.start);
    };
    this.element = el('div', {}, form, this.loader());
  }

  show(): void {
    // The form keeps its own state.
  }

  private loader(): HTMLElement {
    const input = el('input', {
      type: 'file',
      id: 'results-file',
      multiple: true,
      accept: '.json',
    });
    const problems = el('div');
    const load = async (body: File): Promise<Results> => {
      const path = `/api/results?name=${encodeURIComponent(body.name)}`;
      return (await callServer(path, { method: 'POST', body })).json() as Promise<Results>;
    };
    input.onchange = async () => {
      const files = [...(input.files ?? [])];
      input.value = '';
      const outcomes = await Promise.allSettled(files.map(load));
      // Compare would hide the error.
      const stay = outcomes.some(({ status }) => status === 'rejected');
      const reports = outcomes.map((outcome, at) => {
        if (outcome.status === 'rejected') return notice('error', messageOf(outcome.reason));
        this.onResults({ file: outcome.value, notes: [] }, stay);
        return notice('info', `${files[at].name} is loaded.`);
      });
      problems.replaceChildren(...(stay ? reports : []));
    };
    return titled(
      'Or load results',
      dropZone('Drop files from simulate --json here', input),
      problems,
    );
  }

  private async request(signal: AbortSignal, advises: boolean): Promise<Response> {
    const body = this.upload.files?.[0];
    const { maxTraceBytes } = this.server;
    if (body && body.size > maxTraceBytes)
      throw new Error(
        `the file is over ${maxTraceBytes / 2 ** 20} MiB; use the command line for it`,
      );
    // A browser refuses to read a file that has changed, and fetch would not say why.
    await body
      ?.slice(0, 1)
      .arrayBuffer()
      .catch(() => {
        throw new Error(`${body.name} has changed or moved since it was chosen; choose it again`);
      });
    const query = new URLSearchParams({
      ...(body
        ? { name: body.name, format: this.format.value, keyColumn: this.keyColumn.value }
        : { generator: this.generator.value.trim() }),
      ...(advises && { advise: '' }),
      policies: this.policies
        .filter((box) => box.checked)
        .map((box) => box.value)
        .join(),
      sizes: this.sizes.value,
      timing: this.timing.value,
      onWrite: this.onWrite.value,
      backends: this.backends.value,
    });
    return callServer(`/api/simulate?${query.toString()}`, { method: 'POST', body, signal });
  }

  private async run(button: HTMLElement): Promise<void> {
    const name = this.upload.files?.[0]?.name ?? '';
    const aborter = new AbortController();
    const [bar, caption] = [
      el('progress', { ariaLabel: 'Progress' }),
      el('small', {}, 'Starting…'),
    ];
    const notes: string[] = [];
    this.cancel.onclick = () => aborter.abort();
    this.outcome.replaceChildren(bar, caption);
    this.setRunning(true, this.cancel);
    try {
      const response = await this.request(aborter.signal, button === this.advise);
      let shown: HTMLElement[] = [];
      for await (const event of jsonLines<RunEvent>(response)) {
        const { progress, reading, warning, error, file, advice } = event;
        if (progress) {
          // Slow policies lag behind the reading, and belady only starts when it ends.
          const { phase, requests, done = 1 } = progress;
          if (done < 1) bar.value = done;
          else bar.removeAttribute('value');
          const tail = progress.done === 1 ? ', and waiting for the policies to finish' : '';
          caption.textContent = `${phase}: ${formatCount(requests)} requests${tail}`;
        }
        if (reading) notes.push(reading);
        if (warning) notes.push(`Warning: ${warning}`);
        if (error) throw new Error(error);
        if (file) this.onResults({ file, notes });
        if (advice)
          shown = [...verdictOn(name, advice), ...notes.map((line) => el('small', {}, line))];
      }
      this.outcome.replaceChildren(...shown);
    } catch (error) {
      this.outcome.replaceChildren(
        aborter.signal.aborted ? notice('info', 'Cancelled.') : notice('error', messageOf(error)),
      );
    }
    this.setRunning(false, button);
  }

  private setRunning(running: boolean, focused: HTMLElement): void {
    this.start.disabled = this.advise.disabled = running;
    this.cancel.hidden = !running;
    focused.focus();
  }
}
