export type Cell = string | number | undefined;

export function quoteCsv(text: string): string {
  return `"${text.replaceAll('"', '""')}"`;
}

/**
 * Spreadsheets run a cell that starts with one of these as a formula, even inside quotes. Text that
 * already looks escaped is escaped again, so that no two texts become one.
 */
export function spreadsheetText(text: string): string {
  return /^'*(\s*[=+\-@]|[\t\r])/.test(text) ? `'${text}` : text;
}

function csvCell(cell: Cell): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  const inert = spreadsheetText(cell);
  return /[",;\t\r\n]/.test(inert) ? quoteCsv(inert) : inert;
}

/** CSV that is safe to open in a spreadsheet. */
export function toCsv(rows: readonly (readonly Cell[])[]): string {
  return rows.map((row) => `${row.map(csvCell).join(',')}\n`).join('');
}
