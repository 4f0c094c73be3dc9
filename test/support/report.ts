import { expect } from 'vitest';
import { cli, scratch } from './cli.js';

/** Runs a command with `--report`, and returns what its page would draw. */
export async function reportOf(args, { status = 0, ...options } = {}) {
  const folder = scratch();
  const words = typeof args === 'string' ? args.split(' ') : args;
  const done = await cli([...words, '--report', folder.file('report.html')], options);
  expect(done.status, done.stderr).toBe(status);
  const [section] = JSON.parse(folder.text('report.html').match(/id="sections">(.*?)<\/script>/)[1]);
  return { ...section, stdout: done.stdout };
}
