export type Cell = string | number | undefined;

export function quoteCsv(text: string): string {
  return `"${text.replaceAll('"', '""')}"`;
}

function csvCell(cell: Cell): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  // Spreadsheets run a cell that starts with one of these as a formula, even inside quotes.
  const inert = /^\s*[=+\-@]|^[\t\r]/.test(cell) ? `'${cell}` : cell;
  return /[",;\t\r\n]/.test(inert) ? quoteCsv(inert) : inert;
}

/** CSV that is safe to open in a spreadsheet. */
export function toCsv(rows: readonly (readonly Cell[])[]): string {
  return rows.map((row) => `${row.map(csvCell).join(',')}\n`).join('');
}
