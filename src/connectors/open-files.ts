import { codeOf } from '../errors.js';
import { Evidence } from '../formats/detection/evidence.js';
import { fieldsOf } from '../formats/detection/record-needs.js';
import type { Layout } from '../formats/dialect.js';
import type { ByteInput, InputSettings } from './byte-input.js';
import { FileInput } from './file-input.js';
import { endsMidLine, type FileVersion, readVersion, versionOf } from './file-version.js';
import { cannotOpen, type FileLocation } from './locations.js';
import { OpenFile } from './open-file.js';
import { StreamInput } from './stream-input.js';
import { type Survey, survey } from './survey.js';
import { unwrap } from './unwrap.js';

const FIRST_BLOCK_BYTES = 1 << 15;
const LARGEST_BLOCK_BYTES = 1 << 18;
/** While one file is looked at, the starts of this many after it are read. */
const FILES_AHEAD = 4;
/** A gzipped file ends with the size of its content. */
const GZIP_SIZE_BYTES = 4;

interface FoundFile {
  readonly name: string;
  readonly opened: OpenFile;
  readonly version: FileVersion;
}

interface SurveyedFile extends Survey {
  readonly file: FoundFile;
  readonly isVerbatim: boolean;
}

/** Reads a file from its start, up to the size at which it was found. */
class FileBlocks implements AsyncIterable<Uint8Array> {
  readonly progress: { read: number; readonly total: number };
  isStopped = false;
  #first: Promise<Buffer> | undefined;

  constructor(private readonly file: FoundFile) {
    this.progress = { read: 0, total: file.version.sizeBytes };
  }

  /** Begins to read the first block, so that it is there when it is asked for. */
  readAhead(): void {
    this.#first ??= this.#readNext();
    // A failure counts once the block is needed.
    this.#first.catch(() => {});
  }

  #readNext(): Promise<Buffer> {
    const { read, total } = this.progress;
    const length = Math.min(total - read, LARGEST_BLOCK_BYTES, Math.max(FIRST_BLOCK_BYTES, read));
    return readVersion(this.file.opened, this.file.version, read, read + length);
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array, void> {
    const { progress } = this;
    while (progress.read < progress.total && !this.isStopped) {
      const block = await (this.#first ?? this.#readNext());
      this.#first = undefined;
      progress.read += block.length;
      yield block;
    }
    // Simply to end would look like a file that is cut off, and be warned of.
    if (progress.read < progress.total) throw new Error(`The reading of ${this.file.name} was stopped.`);
  }
}

/**
 * Opens the files of one source. With `keepsOpen` they stay the same files whatever becomes of their names, and the caller
 * must close the inputs.
 */
export async function openFiles(
  locations: readonly FileLocation[],
  settings: InputSettings,
  keepsOpen = false,
): Promise<ByteInput[]> {
  const opened = locations.map(({ name, identity }) => new OpenFile(name, identity));
  try {
    const findings = opened.map((file) => findFile(file, keepsOpen));
    // None may still be opening when a failure closes them, and the failure that counts is that of the first file.
    await Promise.allSettled(findings);
    const files = await Promise.all(findings);
    await warnOfGzippedCopy(files, settings);
    return await inputsOf(files, settings);
  } catch (error) {
    await Promise.all(opened.map((file) => file.close()));
    throw error;
  }
}

async function findFile(opened: OpenFile, keepsOpen: boolean): Promise<FoundFile> {
  try {
    if (keepsOpen) await opened.keep();
    return { name: opened.path, opened, version: await versionOf(opened) };
  } catch (error) {
    throw codeOf(error) ? cannotOpen(opened.path, error) : error;
  }
}

/** For a file that lies beside its own gzipped copy, as `gzip --keep` leaves it. */
async function warnOfGzippedCopy(files: readonly FoundFile[], settings: InputSettings): Promise<void> {
  const byName = new Map(files.map((file) => [file.name, file]));
  for (const { name, version } of files) {
    const gzipped = byName.get(`${name}.gz`);
    if (!gzipped || version.sizeBytes === 0 || gzipped.version.sizeBytes < GZIP_SIZE_BYTES) continue;
    const end = gzipped.version.sizeBytes;
    const size = await readVersion(gzipped.opened, gzipped.version, end - GZIP_SIZE_BYTES, end);
    if (size.readUInt32LE() !== version.sizeBytes % 2 ** 32) continue;
    const text = `it seems to be a copy of ${name}, and both are read, so their records count twice. Leave one of them out.`;
    return settings.onNotice({ topic: 'gzipped copy', text }, gzipped.name);
  }
}

/** What one of the files shows of how to read dates and numbers serves for those that do not. */
async function inputsOf(files: readonly FoundFile[], settings: InputSettings): Promise<ByteInput[]> {
  const surveys: SurveyedFile[] = [];
  let knownNames: readonly string[] | undefined;
  const starts = files.map((file) => new FileBlocks(file));
  for (const [index, file] of files.entries()) {
    for (const next of starts.slice(index, index + FILES_AHEAD + 1)) next.readAhead();
    const surveyed = await surveyFile(file, starts[index], settings, knownNames);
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
    isVerbatim
      ? new FileInput(file.opened, file.version, layouts[index])
      : wrappedInput(file, layouts[index], settings),
  );
}

async function surveyFile(
  file: FoundFile,
  blocks: FileBlocks,
  settings: InputSettings,
  knownNames?: readonly string[],
): Promise<SurveyedFile> {
  try {
    const text = await unwrap(file.name, blocks, settings);
    const found = await survey(file.name, text, false, settings, knownNames).finally(() => text.lines.close());
    return { ...found, file, isVerbatim: text.isVerbatim };
  } catch (error) {
    throw codeOf(error) ? cannotOpen(file.name, error) : error;
  }
}

function wrappedInput(file: FoundFile, layout: Layout, settings: InputSettings): StreamInput {
  const blocks = new FileBlocks(file);
  const { opened, version } = file;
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
    endsMidLine: async () => endsMidLine(version, await opened.read(version.sizeBytes, version.sizeBytes + 1)),
    close: () => opened.close(),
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

async function contains(file: FoundFile, text: string, settings: InputSettings): Promise<boolean> {
  const needle = Buffer.from(text);
  const { lines } = await unwrap(file.name, new FileBlocks(file), settings);
  while (!lines.bytes.includes(needle) && !lines.hasEnded) {
    lines.drop(Math.max(0, lines.bytes.length - needle.length));
    await lines.more();
  }
  lines.close();
  return lines.bytes.includes(needle);
}
