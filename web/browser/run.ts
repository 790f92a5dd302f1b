import { messageOf } from '../../common/errors.js';
import { formatCount } from '../../common/numbers.js';
import type { Results } from '../../simulator/results.js';
import type { Added } from './compare.js';
import { callServer, jsonLines } from './api.js';
import { lookOf } from '../charts/look.js';
import { dropdown, el, field, notice, swatch } from './dom.js';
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

function card(title: string, ...content: (Node | string)[]): HTMLElement {
  return el(
    'section',
    { className: 'card form' },
    el('header', {}, el('h2', {}, title)),
    ...content,
  );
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
  private readonly outcome = el('div');
  private readonly format: HTMLSelectElement;
  private readonly policies: HTMLInputElement[];

  constructor(
    private readonly server: ServerFacts,
    private readonly onResults: (added: Added) => void,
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
      this.forget.hidden = this.upload.value === '';
    };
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
      card(
        '1. Pick a trace',
        field('Workload', preset),
        field('Generator', this.generator),
        dropZone('Or drop a trace here', this.upload),
        this.forget,
        field('File format', this.format),
      ),
      card(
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
        el('div', { className: 'controls' }, this.start, this.cancel),
        this.outcome,
      ),
    );
    form.onsubmit = (event) => {
      event.preventDefault();
      void this.run();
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
    const load = async (body: File): Promise<void> => {
      const response = await callServer(`/api/results?name=${encodeURIComponent(body.name)}`, {
        method: 'POST',
        body,
      });
      this.onResults({ file: (await response.json()) as Results, notes: [] });
    };
    input.onchange = () => {
      problems.replaceChildren();
      for (const file of input.files ?? [])
        load(file).catch((error: unknown) => problems.append(notice('error', messageOf(error))));
      input.value = '';
    };
    return card(
      'Or load results',
      dropZone('Drop files from simulate --json here', input),
      problems,
    );
  }

  private request(signal: AbortSignal): Promise<Response> {
    const body = this.upload.files?.[0];
    const { maxTraceBytes } = this.server;
    if (body && body.size > maxTraceBytes)
      throw new Error(
        `the file is over ${maxTraceBytes / 2 ** 20} MiB; use the command line for it`,
      );
    const query = new URLSearchParams({
      ...(body
        ? { name: body.name, format: this.format.value }
        : { generator: this.generator.value.trim() }),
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

  private async run(): Promise<void> {
    const aborter = new AbortController();
    const [bar, caption] = [
      el('progress', { ariaLabel: 'Progress' }),
      el('small', {}, 'Starting…'),
    ];
    const notes: string[] = [];
    this.cancel.onclick = () => aborter.abort();
    this.outcome.replaceChildren(bar, caption);
    this.setRunning(true);
    try {
      for await (const { progress, reading, warning, error, file } of jsonLines<RunEvent>(
        await this.request(aborter.signal),
      )) {
        if (progress)
          caption.textContent = `${progress.phase}: ${formatCount(progress.requests)} requests`;
        if (progress?.done !== undefined) bar.value = progress.done;
        if (reading) notes.push(reading);
        if (warning) notes.push(`Warning: ${warning}`);
        if (error) throw new Error(error);
        if (file) this.onResults({ file, notes });
      }
      this.outcome.replaceChildren();
    } catch (error) {
      this.outcome.replaceChildren(
        aborter.signal.aborted ? notice('info', 'Cancelled.') : notice('error', messageOf(error)),
      );
    }
    this.setRunning(false);
  }

  private setRunning(running: boolean): void {
    this.start.disabled = running;
    this.cancel.hidden = !running;
    (running ? this.cancel : this.start).focus();
  }
}
