/*
 * A file as a run found it, which is all that the run reads of it. Each read is followed by a check that the file has at
 * most grown since, so that bytes of two versions are never taken for one.
 */

import { type BigIntStats, fstatSync, readSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { isLineEnd } from '../formats/bytes.js';
import { setting } from '../setting-names.js';
import { type Fingerprint, fitsFingerprint, type ReadRange, samplesOf, takeFingerprint } from './fingerprint.js';
import { type OpenFile, readRange } from './open-file.js';

/** A write that appends sets the file's time first and its size afterwards. In between, it looks like a rewrite. */
const APPEND_MS = 50;

/** Plain data, so that it can be sent to a worker. */
export interface FileVersion extends Fingerprint {
  readonly path: string;
  readonly identity: string;
  readonly modifiedNs: bigint;
  /** When anything about the file last changed. A program can set `modifiedNs` back, but not this. */
  readonly changedNs: bigint;
}

export function versionOf(file: OpenFile): Promise<FileVersion> {
  return file.use(async (handle) => {
    const { size, mtimeNs, ctimeNs } = await handle.stat({ bigint: true });
    const fingerprint = await takeFingerprint((from, to) => readRange(handle, from, to), Number(size));
    return { ...fingerprint, path: file.path, identity: file.identity, modifiedNs: mtimeNs, changedNs: ctimeNs };
  });
}

export function changedUnderRun({ path }: FileVersion, how: 'cut short' | 'rewritten'): Error {
  return new Error(
    `${path} was ${how} while it was being read. Run again when it no longer changes or, if it is a log, read it with ${setting('--follow')}.`,
  );
}

function isUntouched(version: FileVersion, { size, ctimeNs }: BigIntStats): boolean {
  return Number(size) === version.sizeBytes && ctimeNs === version.changedNs;
}

export function seemsRewritten(version: FileVersion, { size, mtimeNs }: BigIntStats): boolean {
  return Number(size) <= version.sizeBytes && mtimeNs !== version.modifiedNs;
}

function requireNoRewrite(version: FileVersion, status: BigIntStats, hasSameSamples: boolean): void {
  if (status.size < version.sizeBytes) throw changedUnderRun(version, 'cut short');
  if (!hasSameSamples || seemsRewritten(version, status)) throw changedUnderRun(version, 'rewritten');
}

/** Throws unless the file has at most grown. */
export function readVersion(file: OpenFile, version: FileVersion, from: number, to: number): Promise<Buffer> {
  return file.use(async (handle) => {
    const read: ReadRange = (start, end) => readRange(handle, start, end);
    const bytes = await read(from, to);
    if (bytes.length < to - from) throw changedUnderRun(version, 'cut short');
    const status = await handle.stat({ bigint: true });
    if (isUntouched(version, status)) return bytes;
    if (seemsRewritten(version, status)) await delay(APPEND_MS);
    const hasSameSamples = await fitsFingerprint(read, version);
    requireNoRewrite(version, await handle.stat({ bigint: true }), hasSameSamples);
    return bytes;
  });
}

/** The check of `readVersion`, for a worker that has just read. */
export function requireVersionSync(descriptor: number, version: FileVersion): void {
  const status = fstatSync(descriptor, { bigint: true });
  if (isUntouched(version, status)) return;
  if (seemsRewritten(version, status)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, APPEND_MS);
  const hasSameSamples = samplesOf(version).every(({ from, to, text }) => {
    const bytes = Buffer.alloc(to - from);
    return bytes.toString('latin1', 0, readSync(descriptor, bytes, 0, bytes.length, from)) === text;
  });
  requireNoRewrite(version, fstatSync(descriptor, { bigint: true }), hasSameSamples);
}

/** Whether the version ends in a line that was only half written. `next` is what the file has gained since, if anything. */
export function endsMidLine({ head, tail }: FileVersion, next: Uint8Array): boolean {
  return next.length > 0 && !isLineEnd(next[0]) && /[^\r\n]$/.test(tail || head);
}
