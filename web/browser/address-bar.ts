/** The view lives in the URL's fragment, so a link brings it back, even to a report on disk. */
export function viewState(): URLSearchParams {
  return new URLSearchParams(location.hash.slice(1));
}

export function changeView(changes: Record<string, string | string[]>): void {
  const state = viewState();
  for (const [name, values] of Object.entries(changes)) {
    state.delete(name);
    for (const value of [values].flat()) state.append(name, value);
  }
  location.hash = state.toString();
}
