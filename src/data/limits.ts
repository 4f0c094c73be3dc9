import { setting } from '../setting-names.js';

/** What one record may be. */
export interface RecordLimits {
  readonly maxRecordBytes: number;
  readonly maxNesting: number;
}

export const NO_LIMITS: RecordLimits = {
  maxRecordBytes: Number.POSITIVE_INFINITY,
  maxNesting: Number.POSITIVE_INFINITY,
};

/** The values in a container, each with the text that leads to it. */
export function* membersOf(container: object): Generator<[step: string, member: unknown], void> {
  if (container instanceof Map || container instanceof Set) {
    for (const [key, member] of container.entries()) for (const each of new Set([key, member])) yield ['[…]', each];
  } else if (!ArrayBuffer.isView(container)) {
    for (const [name, member] of Object.entries(container))
      yield [Array.isArray(container) ? `[${name}]` : `.${name}`, member];
  }
}

/** Why the value is nested too deeply, if it is. It goes level by level, so that it needs no stack itself. */
export function nestingFault(value: unknown, { maxNesting }: RecordLimits): string | undefined {
  if (maxNesting === Number.POSITIVE_INFINITY) return undefined;
  const seen = new Set<object>();
  const isNew = (member: unknown): member is object =>
    typeof member === 'object' && member !== null && !seen.has(member) && seen.add(member).size > 0;
  let level = [value].filter(isNew);
  for (let depth = 0; depth < maxNesting && level.length > 0; depth++)
    level = level.flatMap((container) => Array.from(membersOf(container), ([, member]) => member).filter(isNew));
  return level.length > 0
    ? `it is nested more than ${maxNesting} levels deep; if it must be, raise ${setting('--max-nesting')}`
    : undefined;
}
