import { execFile } from 'node:child_process';
import { accessSync, constants, statSync } from 'node:fs';
import { basename, delimiter, join } from 'node:path';

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The path of a program on PATH. */
export function findTool(name: string): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders.map((folder) => join(folder, name)).find(isProgram);
}

export function requireTool(name: string, advice: string): string {
  const path = findTool(name);
  if (path) return path;
  throw new Error(`${name} is not on PATH; ${advice}`);
}

interface ToolOutput {
  stdout: string;
  stderr: string;
}

/** Runs a program with no shell. A failure carries what the program said. */
export function runTool(
  path: string,
  args: readonly string[],
  options: { cwd?: string } = {},
): Promise<ToolOutput> {
  return new Promise((resolve, reject) => {
    execFile(path, args, { maxBuffer: 2 ** 28, ...options }, (error, stdout, stderr) => {
      if (!error) return resolve({ stdout, stderr });
      const said = (stderr || stdout).trim().slice(0, 2000) || error.message;
      reject(new Error(`${basename(path)} failed: ${said}`));
    });
  });
}
