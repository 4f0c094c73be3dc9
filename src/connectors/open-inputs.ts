import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { messageOf } from '../errors.js';
import { Evidence } from '../formats/detection/evidence.js';
import type { ByteInput, InputSettings } from './byte-input.js';
import { isSavedLog } from './follow/saved-log.js';
import { isPath, type Location, resolveLocations } from './locations.js';
import { openFiles } from './open-files.js';
import { type LineSource, StreamInput } from './stream-input.js';
import { survey } from './survey.js';
import { unwrap } from './unwrap.js';

/** Without probes, a peer that vanishes without a word would look like one that is quiet. */
const KEEP_ALIVE_MS = 10_000;

/** A split that the source has in the checkpoint that the run goes on from. */
export interface EarlierSplit {
  readonly name: string;
  readonly hasEnded: boolean;
  readonly position?: unknown;
}

/** Opens the splits of one source, and checks that they have the fields that the job reads. */
export async function openInputs(
  names: readonly string[],
  earlier: readonly EarlierSplit[],
  settings: InputSettings,
): Promise<ByteInput[]> {
  const logs = earlier.flatMap(({ name, hasEnded, position: log }) => (isSavedLog(log) ? { name, hasEnded, log } : []));
  const followed = settings.options.follow ? await filesAndFoldersAmong(names, logs.length > 0) : [];
  const others = names.filter((name) => !followed.includes(name));
  const locations = await resolveLocations(others, {
    warn: settings.warn,
    savedNames: earlier.map(({ name }) => name),
  });
  if (followed.length === 0) return openLocations(locations, settings);
  const { follow } = await import('./follow/follower.js');
  const inputs = await follow(followed, logs, settings);
  const rest = await openLocations(locations, settings).catch(async (error: unknown) => {
    await Promise.all(inputs.map((input) => input.close?.()));
    throw error;
  });
  return [...inputs, ...rest];
}

/** A file that a run has followed may be missing for a while. At the start of a job that is more likely a misspelt name. */
async function filesAndFoldersAmong(names: readonly string[], mayBeMissing: boolean): Promise<string[]> {
  const paths = names.filter(isPath);
  const statuses = await Promise.all(paths.map((path) => stat(path).catch(() => undefined)));
  return paths.filter((_, index) => {
    const status = statuses[index];
    return status ? status.isFile() || status.isDirectory() : mayBeMissing;
  });
}

async function openLocations(locations: readonly Location[], settings: InputSettings): Promise<ByteInput[]> {
  // Files first, so that a mistake in one is found before anything is taken from a stream.
  const files = await openFiles(
    locations.filter((location) => location.type === 'file'),
    settings,
    true,
  );
  const inputs: ByteInput[] = [];
  let filesTaken = 0;
  try {
    for (const location of locations) {
      if (location.type === 'kafka') {
        const { openTopic } = await import('./kafka/topic-reader.js');
        inputs.push(...(await openTopic(location, settings)));
        continue;
      }
      const file = location.type === 'file' ? files[filesTaken++] : undefined;
      inputs.push(file ?? new StreamInput(liveSource(location.name, await openStream(location), settings), settings));
    }
    return inputs;
  } catch (error) {
    const opened = [...inputs, ...files.slice(filesTaken)];
    for (const input of opened) input.stop();
    await Promise.all(opened.map((input) => input.close?.()));
    throw error;
  }
}

function liveSource(name: string, stream: Readable, settings: InputSettings): LineSource {
  return {
    name,
    isLive: true,
    progress: undefined,
    async open() {
      const text = await unwrap(name, stream, settings);
      const { layout, evidence } = await survey(name, text, true, settings);
      const [missing] = evidence.missingFields;
      if (missing !== undefined && evidence.seenFields.size > 0)
        throw Evidence.unknownFieldIn([evidence], name, missing);
      return {
        layout: { ...layout, dialect: { ...layout.dialect, ...evidence.conclude() } },
        blocks: text.lines.blocks(),
      };
    },
    stop: () => void stream.destroy(),
  };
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
