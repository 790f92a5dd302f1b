/** What one turn of the event loop reads is one batch, and what that leads to is written at its end. */

let due: (() => void)[] = [];

function endTurn(): void {
  // Work that is asked for here joins the list, so a reply that leads to a request costs no further turn.
  for (const work of due) work();
  due = [];
}

/** Gives the way to ask for `work` at the end of this turn. However often it is asked for, it runs once. */
export function atEndOfTurn(work: () => void): () => void {
  let isDue = false;
  const run = (): void => {
    isDue = false;
    work();
  };
  return () => {
    if (isDue) return;
    isDue = true;
    if (due.push(run) === 1) setImmediate(endTurn);
  };
}
