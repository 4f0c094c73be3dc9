/* Keeps a checkpoint folder for one run. A lock is a file whose name says which process holds it, and when that began. */

import { readdir, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { uptime } from 'node:os';
import { join } from 'node:path';
import { codeOf, UsageError } from '../../errors.js';

const LOCK_NAME = /^lock-(\d+)-(\w+)-/;
/** Among the fields of Linux's /proc/PID/stat that follow the name. */
const STAT_FIELD = { state: 0, startTime: 19 };
const UNKNOWN = 'unknown';
/** File systems and `ps` round their times. */
const SLACK_MS = 2000;

/** What the system tells of a live process. */
interface Birth {
  /** It differs for a later process with the same id, unless it is UNKNOWN. */
  readonly mark: string;
  /** The process began at this time, or later. */
  readonly earliestMs: number;
}

/** Nothing if the process has ended. */
async function birthOf(pid: number): Promise<Birth | undefined> {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (codeOf(error) !== 'EPERM') return undefined;
  }
  const earliestMs = Date.now() - (pid === process.pid ? process.uptime() : uptime()) * 1000;
  const status = await readFile(`/proc/${pid}/stat`, 'latin1').catch(() => undefined);
  const fields = status?.slice(status.lastIndexOf(')') + 2).split(' ');
  if (fields) return fields[STAT_FIELD.state] === 'Z' ? undefined : { mark: fields[STAT_FIELD.startTime], earliestMs };
  const [, state, start] = /^\s*(\S+)\s+(.+)/.exec(await askPs(pid)) ?? [];
  const startMs = Date.parse(`${start} UTC`);
  if (Number.isNaN(startMs)) return { mark: UNKNOWN, earliestMs };
  return state.startsWith('Z') ? undefined : { mark: String(startMs / 1000), earliestMs: startMs };
}

/** The process's state and start, as in "S Thu Jan  1 09:30:00 2026". Empty where there is no `ps`. */
function askPs(pid: number): Promise<string> {
  const { execFile } = process.getBuiltinModule('node:child_process');
  const env = { ...process.env, LC_ALL: 'C', TZ: 'UTC' };
  return new Promise((answer) =>
    execFile('ps', ['-o', 'stat=', '-o', 'lstart=', '-p', String(pid)], { env }, (_error, text) => answer(text)),
  );
}

/** Where the marks cannot be compared, a process that began after the lock was made is not its holder. */
async function isHeld(path: string, pid: number, mark: string): Promise<boolean> {
  const birth = await birthOf(pid);
  if (!birth) return false;
  if (mark !== UNKNOWN && birth.mark !== UNKNOWN) return mark === birth.mark;
  const status = await stat(path).catch(() => undefined);
  return status !== undefined && birth.earliestMs <= status.mtimeMs + SLACK_MS;
}

/**
 * Takes the folder for this run, and returns a function that gives it up. Each run leaves a file of its own and then
 * looks for others, so two that start together may both be refused, but are never both let in.
 */
export async function lockFolder(directory: string): Promise<() => Promise<void>> {
  const own = `lock-${process.pid}-${(await birthOf(process.pid))?.mark}-${crypto.randomUUID()}`;
  const remove = (name: string): Promise<void> => rm(join(directory, name), { force: true });
  await writeFile(join(directory, own), '');
  for (const name of await readdir(directory)) {
    const [, pid, mark] = LOCK_NAME.exec(name) ?? [];
    if (!pid || name === own) continue;
    const path = join(directory, name);
    const isInUse = await isHeld(path, Number(pid), mark);
    await remove(isInUse ? own : name);
    if (isInUse)
      throw new UsageError(
        `The checkpoint folder ${directory} is in use by process ${pid}. Stop that run first, or choose another folder. If that process is no run of Tidemark, remove ${path}.`,
      );
  }
  return () => remove(own);
}
