#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { messageOf, UsageError } from '../errors.js';
import { OperatorError } from '../runtime/failure.js';
import { nameFlagsFor } from '../setting-names.js';
import { addBenchCommand } from './bench-command.js';
import { addCheckpointCommand } from './checkpoint-command.js';
import { ExitStatus } from './exit-status.js';
import { addExportCommand } from './export-command.js';
import { guardStandardOutput } from './output-guard.js';
import { addProfileCommand } from './profile-command.js';
import { addReplayCommand } from './replay-command.js';
import { addRunCommand } from './run-command.js';
import { printable } from './table.js';

guardStandardOutput();
nameFlagsFor('all');

const program = new Command('tidemark')
  .description("Apache Flink's event-time watermarks and windows, on worker threads.")
  .addHelpText('after', '\nExample:\n  tidemark run events.csv --key device --time sent --window 1s')
  .exitOverride()
  .configureOutput({ outputError: (text, write) => write(text.replace(/^error:/, 'tidemark:')) })
  .showHelpAfterError()
  .option('-V, --version', 'print the version')
  .on('option:version', () => {
    console.log(createRequire(import.meta.url)('tidemark/package.json').version);
    process.exit(ExitStatus.Finished);
  });
addRunCommand(program);
addReplayCommand(program);
addCheckpointCommand(program);
addProfileCommand(program);
addExportCommand(program);
addBenchCommand(program);

/** The whole help of a command would scroll the error out of sight. */
function listFlagsAfterErrors(command: Command): void {
  const flags = command.options.flatMap(({ long, hidden }) => (hidden ? [] : [long]));
  if (command.commands.length === 0)
    command.showHelpAfterError(`The flags are ${flags.join(', ')}. --help explains them.`);
  command.commands.forEach(listFlagsAfterErrors);
}
listFlagsAfterErrors(program);

/** A message may quote the input, whose control characters a terminal would obey. */
function printLines(text: string): void {
  console.error(text.split('\n').map(printable).join('\n'));
}

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError)
    process.exitCode = error.exitCode === 0 ? ExitStatus.Finished : ExitStatus.WrongCall;
  else {
    printLines(`tidemark: ${messageOf(error)}`);
    if (error instanceof OperatorError && error.cause instanceof Error) printLines(error.cause.stack ?? '');
    process.exitCode = error instanceof UsageError ? ExitStatus.WrongCall : ExitStatus.Failed;
  }
}
