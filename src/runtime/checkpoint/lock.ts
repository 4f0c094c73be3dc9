import { readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, UsageError } from '../../errors.js';

const LOCK_NAME = /^lock-(\d+)-(\w+)-/;
/** Among the fields of Linux's /proc/PID/stat that follow the name. */
const STAT_FIELD = { state: 0, startTime: 19 };

/** What tells a process from a later one with its id, where the system says. Nothing if it has ended. */
async function birthOf(pid: number): Promise<string | undefined> {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (codeOf(error) !== 'EPERM') return undefined;
  }
  const stat = await readFile(`/proc/${pid}/stat`, 'latin1').catch(() => undefined);
  const fields = stat?.slice(stat.lastIndexOf(')') + 2).split(' ');
  if (!fields) return 'unknown';
  return fields[STAT_FIELD.state] === 'Z' ? undefined : fields[STAT_FIELD.startTime];
}

/**
 * Takes the folder for this run, and returns a function that gives it up. Each run leaves a file of its own and then
 * looks for others, so two that start together may both be refused, but are never both let in.
 */
export async function lockFolder(directory: string): Promise<() => Promise<void>> {
  const own = `lock-${process.pid}-${await birthOf(process.pid)}-${crypto.randomUUID()}`;
  const remove = (name: string): Promise<void> => rm(join(directory, name), { force: true });
  await writeFile(join(directory, own), '');
  for (const name of await readdir(directory)) {
    const [, pid, birth] = LOCK_NAME.exec(name) ?? [];
    if (!pid || name === own) continue;
    const isHeld = (await birthOf(Number(pid))) === birth;
    await remove(isHeld ? own : name);
    if (isHeld)
      throw new UsageError(
        `The checkpoint folder ${directory} is in use by process ${pid}. Stop that run first, or choose another folder.`,
      );
  }
  return () => remove(own);
}
