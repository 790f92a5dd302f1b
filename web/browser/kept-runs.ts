import type { Added } from './compare.js';

/** A tab's own runs and files outlast a reload, and go when it closes. */
const STORAGE_KEY = 'p4squid-runs';

export function kept(): Added[] {
  return JSON.parse(sessionStorage.getItem(STORAGE_KEY) ?? '[]') as Added[];
}

/** False if the browser has no room. */
export function keep(added: Added): boolean {
  try {
    sessionStorage.setItem(STORAGE_KEY, JSON.stringify([...kept(), added]));
    return true;
  } catch {
    return false;
  }
}
