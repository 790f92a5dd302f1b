/** `4,096`, `4 096` or `4'096`. A point needs two groups, since `4.096` may be a fraction. */
const GROUPED = /^[1-9]\d{0,2}(?:([,\s'’_])\d{3}(?:\1\d{3})*|(?:\.\d{3}){2,})$/;
/** Spreadsheets and data frames write whole numbers as `512.0`. */
const ZERO_FRACTION = /^(\d+)[.,]0+$/;
const SCIENTIFIC = /^\d\.(\d+)e\+?(\d+)$/i;

export function isUnknown(cell: string): boolean {
  return /^(-1(\.0+)?|-|\?|n\/?a|nan|null|nil|none|unknown|\\N)$/i.test(cell);
}

export function isNumeric(cell: string): boolean {
  return /^[+-]?\d[\d.,]*(e[+-]?\d+)?$/i.test(cell);
}

/**
 * A whole number as people's tools spell it, or NaN if it is none or could be two.
 * @param decimalComma Whether the file may be from a locale that writes 0,5.
 */
export function wholeNumber(text: string, decimalComma: boolean): number {
  if (/^(\d+|0x[\da-f]+)$/i.test(text)) return Number(text);
  // Four, or four thousand.
  if ((decimalComma ? /^[1-9]\d{0,2}[.,]000$/ : /^[1-9]\d{0,2}\.000$/).test(text)) return NaN;
  if (GROUPED.test(text)) return Number(text.replace(/\D/g, ''));
  const whole = ZERO_FRACTION.exec(text);
  if (whole) return Number(whole[1]);
  const scientific = SCIENTIFIC.exec(text);
  const hasEveryDigit = scientific && scientific[1].length >= Number(scientific[2]);
  return hasEveryDigit && Number.isInteger(Number(text)) ? Number(text) : NaN;
}
