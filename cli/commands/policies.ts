import type { Argv } from 'yargs';
import { formatTable } from '../../common/table.js';
import { POLICIES } from '../../simulator/registry.js';
import { print } from '../terminal.js';

export function policies(parser: Argv): void {
  parser.command('policies', 'List the policies and their parameters', {}, () => {
    const rows = Object.entries(POLICIES).flatMap(([name, { summary, parameters, takesBytes }]) => [
      [name, takesBytes ? `${summary} (slots or bytes)` : summary],
      ...Object.entries(parameters).map(([parameter, { default: value, help }]) => [
        `  ${parameter}=${(value as number | string | undefined) ?? ''}`,
        `  ${help}`,
      ]),
    ]);
    print(formatTable(rows, 2));
  });
}
