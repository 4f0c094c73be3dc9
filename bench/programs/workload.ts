// Runs a workload through the library, with its results on standard output:  workload.js NAME CSV_FILE ROWS PARALLELISM

import { writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { WORKLOAD_NAMES } from '../../src/lab/bench/names.js';
import { prepareWorkload } from '../../src/lab/bench/workloads.js';

const [name, path, rows, parallelism] = process.argv.slice(2);
const workload = prepareWorkload(WORKLOAD_NAMES.find((each) => each === name) ?? 'csv', dirname(path), Number(rows));
const startMs = performance.now();
await workload.run({ parallelism: Number(parallelism) }, (lines) => writeSync(1, Buffer.concat(lines)));
console.error(JSON.stringify({ ms: performance.now() - startMs }));
