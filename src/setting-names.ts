/*
 * Lets a message name a setting as its reader would write it: as an option in a program, and as a flag on the command line.
 * A job module that the command line runs has both. Its run has flags, while the job itself is written with options.
 */

import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';

/** By flag, the options that say what a job computes. */
const JOB_SETTINGS = {
  '--allowed-lateness': 'allowedLateness',
  '--columns': 'the option columns',
  '--complete': 'noWatermarks()',
  '--date-order': 'dateOrder',
  '--decimal': 'the option decimal',
  '--early': 'early',
  '--encoding': 'the option encoding',
  '--fill-gaps': 'fillGaps',
  '--follow': 'follow: true',
  '--format': 'the option format',
  '--idleness': 'withIdleness',
  '--kafka-config-file': 'the Kafka options',
  '--kafka-field': 'the Kafka option fields',
  '--kafka-max-outage': 'maxOutage',
  '--kafka-schema-registry': 'the Kafka option schemaRegistry',
  '--key': 'keyBy',
  '--max-ahead': 'withFutureGuard({ maxAhead })',
  '--max-empty-windows': 'the limit of fillGaps',
  '--max-jump': 'withFutureGuard({ maxJump })',
  '--missing-key': 'missingKey',
  '--no-quotes': 'quotes: false',
  '--out-of-orderness': 'forBoundedOutOfOrderness',
  '--partition': 'assignTimestampsAndWatermarks',
  '--quiet-advance': 'withQuietAdvance',
  '--separator': 'the option separator',
  '--time': 'withTimestampAssigner',
  '--time-format': 'timeFormat',
  '--time-unit': 'timeUnit',
  '--time-zone': 'timeZone',
  '--top': 'top',
  '--window': 'the window',
} as const;

/** By flag, the options that say how a job is run or exported. */
const RUN_SETTINGS = {
  '--checkpoint-dir': 'checkpointDir',
  '--drop-state': 'dropState',
  '--kafka-event-time': 'eventTime',
  '--kafka-transactional-id': 'transactionalId',
  '--max-heap-megabytes': 'maxHeapMegabytes',
  '--max-nesting': 'maxNesting',
  '--max-record-bytes': 'maxRecordBytes',
  '--max-windows-per-record': 'maxWindowsPerRecord',
  '--on-error': 'onError',
  '--output': 'output',
  '--output-format': 'outputFormat',
  '--parallelism': 'parallelism',
} as const;

const OPTIONS = { ...JOB_SETTINGS, ...RUN_SETTINGS };

type Flag = keyof typeof OPTIONS;

/** In the environment data, because every thread that is started later gets a copy of that. */
const FLAGS_FOR = 'tidemark.flagsFor';

/** For the command line to call, before it starts a thread. */
export function nameFlagsFor(settings: 'all' | 'the run'): void {
  setEnvironmentData(FLAGS_FOR, settings);
}

/** Whether the job has been described by flags, and not in code. */
export function isFlagJob(): boolean {
  return getEnvironmentData(FLAGS_FOR) === 'all';
}

function namesFlag(flag: Flag): boolean {
  return flag in JOB_SETTINGS ? isFlagJob() : getEnvironmentData(FLAGS_FOR) !== undefined;
}

/** The flag, or its option. Call it when the message is made, since a module is loaded before the reader is known. */
export function setting(flag: Flag): string {
  return namesFlag(flag) ? flag : OPTIONS[flag];
}

/** The flag with a value, or `code` that does the same. */
export function settingTo(flag: Flag, value: string, code: string): string {
  return namesFlag(flag) ? `${flag} ${value}` : code;
}
