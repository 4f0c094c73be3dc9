/* Flags that may be given several times. */

import { Option } from 'commander';

const REPEATABLE = new WeakSet<Option>();

/** An option each of whose values is added to what the earlier ones have made. */
export function gathering<Value>(
  flags: string,
  description: string,
  add: (text: string, earlier: Value) => Value,
): Option {
  const option = new Option(flags, description).argParser(add);
  REPEATABLE.add(option);
  return option;
}

/** An option whose values make a list. The same value a second time adds nothing. */
export function repeatable(flags: string, description: string): Option {
  return gathering(flags, description, (text, earlier: string[] = []) => [...new Set([...earlier, text])]);
}

export function isRepeatable(option: Option): boolean {
  return REPEATABLE.has(option);
}
