import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';

export const CLI = resolve('dist/cli.js');

export const parseLines = (text) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** A folder with the given files, which is removed after the test. */
export function scratch(files = {}) {
  const path = mkdtempSync(join(tmpdir(), 'tidemark-test-'));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(path, name), content);
  const text = (name) => readFileSync(join(path, name), 'utf8');
  return { path, text, file: (name) => join(path, name), lines: (name) => parseLines(text(name)) };
}

/** Starts the command line. `args` is a list, or text that is split at spaces. */
export function startCli(args, options = {}) {
  const child = spawn(process.execPath, [CLI, ...(typeof args === 'string' ? args.split(' ') : args)], options);
  onTestFinished(() => void child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  child.stdin.on('error', () => {});
  const linesOf = (stream) => createInterface({ input: stream })[Symbol.asyncIterator]();
  const done = once(child, 'close').then(([status, signal]) => ({ status, signal, ...output }));
  return { child, done, stdoutLines: () => linesOf(child.stdout), stderrLines: () => linesOf(child.stderr) };
}

export function cli(args, { stdin = '', ...options } = {}) {
  const { child, done } = startCli(args, options);
  child.stdin.end(stdin);
  return done;
}

/** Runs a copy of the command line that has only these of its optional packages, in a folder with the given files. */
export function cliWithOnly(packages, files = {}) {
  const folder = scratch(files);
  for (const name of ['dist', 'package.json']) cpSync(name, folder.file(name), { recursive: true });
  mkdirSync(folder.file('node_modules'));
  for (const name of [...Object.keys(JSON.parse(readFileSync('package.json', 'utf8')).dependencies), ...packages])
    symlinkSync(resolve('node_modules', name), folder.file(`node_modules/${name}`));
  return (args) => promisify(execFile)(process.execPath, ['dist/cli.js', ...args.split(' ')], { cwd: folder.path });
}
