// Sums the JSON reports that vitest has written to a folder, and prints one line:  node scripts/count-tests.mjs FOLDER
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const [folder] = process.argv.slice(2);
const reports = readdirSync(folder).map((name) => JSON.parse(readFileSync(join(folder, name), 'utf8')));
const total = (countOf) => reports.reduce((sum, report) => sum + countOf(report), 0);
// A run can fail without any test failing, as when a file does not load.
const failed = total(({ numFailedTests, success }) => numFailedTests || Number(!success));
console.log(`${total(({ numPassedTests }) => numPassedTests)} passed, ${failed} failed`);
