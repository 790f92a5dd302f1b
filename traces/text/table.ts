import { range } from '../../common/arrays.js';
import { InputError, quote } from '../../common/errors.js';
import { hasRole, normalName, type Role } from './column-names.js';
import type { SampleRow } from './sample.js';

export const NO_COLUMN = -1;

/** A table's names and first rows, from which its columns are worked out. */
export class Table {
  /**
   * @param names Empty where there is no header.
   * @param unitBytes What offsets and sizes count in.
   */
  constructor(
    readonly names: readonly string[],
    readonly rows: readonly SampleRow[],
    readonly width = names.length,
    readonly unitBytes = 1,
  ) {}

  get columns(): number[] {
    return range(this.width);
  }

  /** The columns whose names have one of the roles. */
  named(...roles: Role[]): number[] {
    return this.columns.filter((column) => this.is(column, ...roles));
  }

  is(column: number, ...roles: Role[]): boolean {
    return hasRole(this.names[column] ?? '', roles);
  }

  /** The cells that are not empty. */
  values(column: number): string[] {
    return this.rows.flatMap(({ cells }) => cells[column] || []);
  }

  /** Whether the test holds for most values, so that one bad line cannot change the reading. */
  holds(column: number, test: (cell: string) => boolean): boolean {
    const values = this.values(column);
    return 2 * values.filter(test).length > values.length;
  }

  varies(column: number): boolean {
    return new Set(this.rows.map(({ cells }) => cells[column] ?? '')).size > 1;
  }

  /** A column as a flag would take it. */
  flagValue(column: number): string {
    return /^[a-z][\w.-]*$/i.test(this.names[column] ?? '') ? this.names[column] : `${column + 1}`;
  }

  label(column: number): string {
    return this.names[column] ? quote(this.names[column]) : `column ${column + 1}`;
  }

  /** The column that a flag names, or numbers from 1. */
  chosen(column: string, flag: string): number {
    const { names, width } = this;
    const alike = this.columns.filter((at) => normalName(names[at] ?? '') === normalName(column));
    const found = /^\d+$/.test(column)
      ? Number(column) - 1
      : (alike.find((at) => names[at] === column) ?? alike.at(0) ?? NO_COLUMN);
    if (found >= 0 && found < width) return found;
    const choices = names.length > 0 ? `${quote(names.join(', '))} or ` : '';
    throw new InputError(`no column ${quote(column)}; ${flag} takes ${choices}1 to ${width}`);
  }
}
