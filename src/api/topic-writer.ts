/* Copies one of a run's outputs to a Kafka topic: as the results come, or exactly once, as checkpoints commit them. */

import type { KafkaSink } from '../connectors/kafka/sink.js';
import { UsageError } from '../errors.js';
import type { ResultLog } from '../runtime/coordinator/checkpoints/result-log.js';
import type { RunLifecycle } from '../runtime/coordinator/run-lifecycle.js';
import { setting } from '../setting-names.js';
import type { Clock } from '../time/clock.js';
import type { Output } from './output.js';

/** Kafka forgets a transactional id, and a group's offsets, after a week without use, or sooner if it is set up so. */
const REMINDER_MS = 3_600_000;

/** By run: the transactional ids that its outputs have. */
const idsInUse = new WeakMap<RunLifecycle, Set<string>>();

/**
 * Reading starts before the sink is open, since only an output that is being read holds the job back. Whatever goes wrong
 * fails the run, so that no checkpoint passes over results that have not been delivered.
 */
export async function copyToTopic(
  output: Output<unknown>,
  opening: Promise<KafkaSink>,
  transactionalId: string | undefined,
): Promise<void> {
  const { fail, released } = output.lifecycle;
  // Call this inside a loop over batches. Leaving one waits for its next batch, which only the end of the run may bring.
  const failRun = (error: unknown): never => {
    fail(error);
    throw error;
  };
  const close = (reason?: unknown): Promise<void> => opening.then((sink) => sink.close(reason));
  output.queue.markFailureReported();
  opening.catch(fail);
  released.catch(close).catch(() => {});
  try {
    if (transactionalId !== undefined) await copyExactlyOnce(output, opening, transactionalId, failRun).catch(failRun);
    else for await (const results of output.timedBatches()) await (await opening).send(results).catch(failRun);
  } finally {
    await close();
  }
}

async function copyExactlyOnce(
  { log, lifecycle }: Output<unknown>,
  opening: Promise<KafkaSink>,
  transactionalId: string,
  failRun: (error: unknown) => never,
): Promise<void> {
  if (!log) throw checkpointsNeeded();
  claim(lifecycle, transactionalId);
  const starting = opening.then(async (sink) => {
    const storedId = await sink.useTransactions(transactionalId);
    const startId = idToGoOnFrom(storedId, log, transactionalId);
    // So Kafka has an id before any result is sent, and can lack one later only by having forgotten it.
    if (storedId !== startId) await sink.commit(startId);
    return startId;
  });
  starting.catch(lifecycle.fail);
  let lastId: number | undefined;
  for await (const batch of withReminders(log.committedBatches(starting), lifecycle.settings.clock)) {
    const sink = await opening;
    lastId = batch?.id ?? lastId ?? (await starting);
    if (batch) await sink.send(batch).catch(failRun);
    // The log forgets a checkpoint's results as soon as the batch after its last is asked for.
    if (!batch || batch.endsCheckpoint || sink.isCommitDue) await sink.commit(lastId).catch(failRun);
  }
}

/** The items, and `undefined` each time that none has come for a long while. */
async function* withReminders<Item>(
  items: AsyncGenerator<Item, void>,
  clock: Clock,
): AsyncGenerator<Item | undefined, void> {
  let cancelAlarm = (): void => {};
  try {
    for (let next = items.next(); ; ) {
      const alarm = new Promise<undefined>((ring) => {
        cancelAlarm = clock.wakeAt(clock.now() + REMINDER_MS, () => ring(undefined));
      });
      const step = await Promise.race([next, alarm]);
      cancelAlarm();
      if (step?.done) return;
      yield step?.value;
      if (step) next = items.next();
    }
  } finally {
    cancelAlarm();
    await items.return();
  }
}

export function checkpointsNeeded(): UsageError {
  return new UsageError(
    `Results reach Kafka exactly once only through checkpoints, so ${setting('--kafka-transactional-id')} needs ${setting('--checkpoint-dir')}.`,
  );
}

function claim(run: RunLifecycle, transactionalId: string): void {
  const ids = idsInUse.get(run) ?? new Set();
  if (ids.has(transactionalId))
    throw new UsageError(`Two outputs have the transactional id "${transactionalId}". Give each an id of its own.`);
  idsInUse.set(run, ids.add(transactionalId));
}

/** `storedId` is what Kafka has. The results that the checkpoint no longer keeps have been delivered in any case. */
function idToGoOnFrom(storedId: number | undefined, { keptFrom, count }: ResultLog, transactionalId: string): number {
  const [subject, option] = [`the transactional id "${transactionalId}"`, setting('--kafka-transactional-id')];
  if (storedId !== undefined && storedId > count)
    throw new UsageError(
      `Kafka has more results under ${subject} than this run's checkpoint has come to, so some would be repeated. Use the checkpoint folder of the run that wrote them, and start that again if it was still running, since it is now fenced. To start the job anew, choose another ${option}.`,
    );
  if (storedId === undefined && keptFrom < count)
    throw new UsageError(
      `Kafka knows of no results under ${subject}, so nobody can tell whether it has the last ones of the checkpoint. Use the id and the topic of the last run. If Kafka has forgotten that id, run once without ${option}, which may repeat those results.`,
    );
  return Math.max(storedId ?? 0, keptFrom);
}
