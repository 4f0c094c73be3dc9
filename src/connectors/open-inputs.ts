import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { messageOf } from '../errors.js';
import type { ByteInput, InputSettings } from './byte-input.js';
import { FieldSearch } from './field-check.js';
import { FileInput } from './file-input.js';
import { cannotOpen, type Location } from './locations.js';
import { StreamInput } from './stream-input.js';

/** Without probes, a peer that vanishes without a word would look like one that is quiet. */
const KEEP_ALIVE_MS = 10_000;

/** Opens the splits of one source, and checks that they have the fields that the job reads. */
export async function openInputs(locations: readonly Location[], settings: InputSettings): Promise<ByteInput[]> {
  const search = new FieldSearch(settings);
  const inputs: ByteInput[] = [];
  try {
    // Files first, so that a mistake in one is found before anything is taken from a stream.
    for (const [index, location] of locations.entries()) {
      if (location.type === 'file') inputs[index] = await openFile(location.name, location.sizeBytes, settings, search);
    }
    await requireJsonFields(
      inputs.filter((input) => input instanceof FileInput),
      search,
    );
    for (const [index, location] of locations.entries()) {
      inputs[index] ??= new StreamInput(location.name, true, await openStream(location), settings);
    }
    return inputs;
  } catch (error) {
    for (const input of inputs) input?.stop();
    throw error;
  }
}

async function openFile(
  path: string,
  sizeBytes: number,
  settings: InputSettings,
  search: FieldSearch,
): Promise<FileInput> {
  try {
    return await FileInput.open(path, sizeBytes, settings, search);
  } catch (error) {
    throw error instanceof Error && 'syscall' in error ? cannotOpen(path, error) : error;
  }
}

/** A rare field may first occur deep in a file. Looking for its name is much quicker than reading the records. */
async function requireJsonFields(files: readonly FileInput[], search: FieldSearch): Promise<void> {
  const jsonFiles = files.filter(({ dialect }) => dialect.format === 'jsonl');
  for (const field of search.missing) {
    for (const file of jsonFiles) {
      if (!search.missing.includes(field)) break;
      const name = field.includes('.') ? `${field.split('.').at(-1)}"` : JSON.stringify(field);
      if (!file.isSampledWhole && (await file.contains(name))) search.excuse(field);
    }
  }
  if (jsonFiles.length > 0) search.requireAll(jsonFiles.length === 1 ? jsonFiles[0].name : 'The input');
}

async function openStream(location: Location): Promise<Readable> {
  if (location.type === 'stdin') return process.stdin;
  if (location.type !== 'tcp') return createReadStream(location.name);
  const { connect } = await import('node:net');
  const socket = connect({
    port: location.port,
    host: location.host,
    keepAlive: true,
    keepAliveInitialDelay: KEEP_ALIVE_MS,
  });
  await once(socket, 'connect').catch((error: unknown) => {
    const advice = `Start something that listens there first, such as "nc -l ${location.port}".`;
    throw new Error(`Could not connect to ${location.name}: ${messageOf(error) || 'refused'}. ${advice}`, {
      cause: error,
    });
  });
  return socket;
}
