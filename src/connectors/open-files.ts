import { open } from 'node:fs/promises';
import { codeOf } from '../errors.js';
import { Evidence } from '../formats/detection/evidence.js';
import { fieldsOf } from '../formats/detection/record-needs.js';
import type { Layout } from '../formats/dialect.js';
import type { ByteInput, InputSettings } from './byte-input.js';
import { FileInput } from './file-input.js';
import { cannotOpen, type FileLocation } from './locations.js';
import { StreamInput } from './stream-input.js';
import { type Survey, survey } from './survey.js';
import { unwrap } from './unwrap.js';

const FIRST_BLOCK_BYTES = 1 << 15;
const LARGEST_BLOCK_BYTES = 1 << 18;

interface SurveyedFile extends Survey {
  readonly file: FileLocation;
  readonly isVerbatim: boolean;
}

/** Reads a file from its start. It is open only during each read, so that there can be more files than descriptors. */
class FileBlocks implements AsyncIterable<Uint8Array> {
  readonly progress: { read: number; readonly total: number };
  isStopped = false;

  constructor(private readonly file: FileLocation) {
    this.progress = { read: 0, total: file.sizeBytes };
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array, void> {
    const { progress } = this;
    while (progress.read < progress.total && !this.isStopped) {
      const length = Math.min(
        progress.total - progress.read,
        LARGEST_BLOCK_BYTES,
        Math.max(FIRST_BLOCK_BYTES, progress.read),
      );
      const handle = await open(this.file.name);
      const { buffer, bytesRead } = await handle
        .read(Buffer.allocUnsafe(length), { position: progress.read })
        .finally(() => handle.close());
      if (bytesRead === 0) throw new Error(`${this.file.name} became shorter while it was being read.`);
      progress.read += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  }
}

/** Opens the files of one source. What one of them shows of how to read dates and numbers serves for those that do not. */
export async function openFiles(files: readonly FileLocation[], settings: InputSettings): Promise<ByteInput[]> {
  const surveys: SurveyedFile[] = [];
  let knownNames: readonly string[] | undefined;
  for (const file of files) {
    const surveyed = await surveyFile(file, settings, knownNames);
    if (surveyed.layout.dialect.format === 'csv') knownNames ??= surveyed.layout.dialect.names;
    surveys.push(surveyed);
  }
  await requireJsonFields(
    surveys.filter(({ layout, evidence }) => layout.dialect.format === 'jsonl' && evidence.recordCount > 0),
    settings,
  );
  const consensus = Evidence.consensusOf(surveys.map(({ evidence }) => evidence));
  const layouts = surveys.map(({ layout, evidence }) => ({
    ...layout,
    dialect: { ...layout.dialect, ...evidence.conclude(consensus) },
  }));
  return surveys.map(({ file, isVerbatim }, index) =>
    isVerbatim ? new FileInput(file, layouts[index]) : wrappedInput(file, layouts[index], settings),
  );
}

async function surveyFile(
  file: FileLocation,
  settings: InputSettings,
  knownNames?: readonly string[],
): Promise<SurveyedFile> {
  try {
    const text = await unwrap(file.name, new FileBlocks(file), settings);
    const found = await survey(file.name, text, false, settings, knownNames).finally(() => text.lines.close());
    return { ...found, file, isVerbatim: text.isVerbatim };
  } catch (error) {
    throw codeOf(error) ? cannotOpen(file.name, error) : error;
  }
}

function wrappedInput(file: FileLocation, layout: Layout, settings: InputSettings): StreamInput {
  const blocks = new FileBlocks(file);
  const source = {
    name: file.name,
    isLive: false,
    progress: blocks.progress,
    open: async () => ({
      layout,
      blocks: (await unwrap(file.name, blocks, settings)).lines.blocks(),
    }),
    stop() {
      blocks.isStopped = true;
    },
  };
  return new StreamInput(source, settings);
}

/** A rare field may first occur deep in a file. Looking for its name is much quicker than reading the records. */
async function requireJsonFields(surveys: readonly SurveyedFile[], settings: InputSettings): Promise<void> {
  if (surveys.length === 0) return;
  for (const field of fieldsOf(settings)) {
    let isFound = surveys.some(({ evidence }) => !evidence.missingFields.has(field));
    const name = field.includes('.') ? `${field.split('.').at(-1)}"` : JSON.stringify(field);
    for (const { file, evidence } of surveys)
      isFound ||= !evidence.hasSeenAll && (await contains(file, name, settings));
    if (isFound) continue;
    const all = surveys.map(({ evidence }) => evidence);
    throw Evidence.unknownFieldIn(all, surveys.length === 1 ? surveys[0].file.name : 'The input', field);
  }
}

async function contains(file: FileLocation, text: string, settings: InputSettings): Promise<boolean> {
  const needle = Buffer.from(text);
  const { lines } = await unwrap(file.name, new FileBlocks(file), settings);
  while (!lines.bytes.includes(needle) && !lines.hasEnded) {
    lines.drop(Math.max(0, lines.bytes.length - needle.length));
    await lines.more();
  }
  lines.close();
  return lines.bytes.includes(needle);
}
