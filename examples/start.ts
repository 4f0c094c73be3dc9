// What `npm start` runs: a minute of made-up sensor readings, some of them delayed, through the command line.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const START_MS = Date.UTC(2025, 0, 1, 12);
const SENSORS = ['attic', 'cellar', 'garden'];

function sample(): string {
  const rows = Array.from({ length: 240 }, (_, row) => {
    const delayMs = row % 83 === 50 ? 15_000 : (row * 389) % 1500;
    const time = new Date(START_MS + Math.max(0, row * 250 - delayMs)).toISOString();
    return `${SENSORS[row % SENSORS.length]},${time},${15 + ((row * 7) % 11)}\n`;
  });
  return `sensor,time,celsius\n${rows.join('')}`;
}

const folder = mkdtempSync(join(tmpdir(), 'tidemark-'));
try {
  writeFileSync(join(folder, 'readings.csv'), sample());
  const command =
    'run readings.csv --key sensor --time time --window 10s --out-of-orderness 2s --agg count --agg max:celsius --late late.jsonl';
  console.log(`$ tidemark ${command}\n`);
  const cli = fileURLToPath(new URL('cli.js', import.meta.resolve('tidemark')));
  const { status } = spawnSync(process.execPath, [cli, ...command.split(' '), '--output-format', 'table'], {
    cwd: folder,
    stdio: 'inherit',
  });
  process.exitCode = status ?? 1;
  console.log(`\n$ cat late.jsonl\n\n${readFileSync(join(folder, 'late.jsonl'), 'utf8')}`);
} finally {
  rmSync(folder, { recursive: true });
}
