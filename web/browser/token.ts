import { el, field, notice } from './dom.js';

/** Kept for this tab alone, and never in the URL, which gets shared and logged. */
const STORAGE_KEY = 'p4squid-token';

let asking: Promise<void> | undefined;

export function savedToken(): string | null {
  return sessionStorage.getItem(STORAGE_KEY);
}

/** Resolves when there may be another token to try. Calls that were refused together ask once. */
export function replaceToken(refused: string | null): Promise<void> {
  if (savedToken() !== refused) return Promise.resolve();
  return (asking ??= askForToken(refused !== null).finally(() => (asking = undefined)));
}

function askForToken(wasWrong: boolean): Promise<void> {
  const input = el('input', {
    type: 'password',
    required: true,
    autocomplete: 'current-password',
    pattern: '\\s*[!-~]{1,4096}\\s*',
    title: 'Printable ASCII characters, with no spaces',
  });
  const form = el(
    'form',
    {
      className: 'form',
      method: 'dialog',
      onsubmit: () => sessionStorage.setItem(STORAGE_KEY, input.value.trim()),
    },
    el('h2', {}, 'This dashboard needs a token'),
    wasWrong && notice('error', 'The server refused that token.'),
    field('Token', input, 'What the server was given, in --token-file or P4SQUID_TOKEN'),
    el('button', { className: 'primary' }, 'Sign in'),
  );
  const dialog = el('dialog', { ariaLabel: 'Sign in' }, form);
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve();
    };
  });
}
