/* Recognises the files of a checkpoint folder, so that none is read as input when that folder lies in an input folder. */

import { open } from 'node:fs/promises';
import { basename } from 'node:path';
import { codeOf } from '../errors.js';

/** The first bytes of a checkpoint's manifest, in every format. */
export const MANIFEST_MAGIC = Buffer.from('TIDEMARK');
/** It captures the checkpoint's number. */
export const MANIFEST_NAME = /^checkpoint-(\d{8}|[1-9]\d{8,})$/;
const OTHER_CHECKPOINT_NAME =
  /^(?:checkpoint\.unfinished|lock-\d+-\w+-[0-9a-f-]{36}|pieces-[0-9a-f]{8}-(?:migrated|\d+-worker-\d+|output-\d+-\d+))$/;

/** A name such as checkpoint-20250101 could be the user's too, so there the content decides. */
export async function isCheckpointFile(path: string): Promise<boolean> {
  if (!MANIFEST_NAME.test(basename(path))) return OTHER_CHECKPOINT_NAME.test(basename(path));
  try {
    const file = await open(path);
    const { buffer } = await file.read(Buffer.alloc(MANIFEST_MAGIC.length)).finally(() => file.close());
    return buffer.equals(MANIFEST_MAGIC);
  } catch (error) {
    // A run that is under way removes its old manifests.
    return codeOf(error) === 'ENOENT';
  }
}
