import { expect, test } from 'vitest';
import { formatDuration, parseDuration } from '../../src/time/duration.js';

test.each([
  ['500ms', 500],
  ['10s', 10_000],
  ['1.5m', 90_000],
  ['1.1s', 1100],
  ['1h30m', 5_400_000],
  ['1d', 86_400_000],
  ['0', 0],
  ['-8h', -28_800_000],
  [250, 250],
])('%s is %i ms', (text, ms) => {
  expect(parseDuration(text, 'It')).toBe(ms);
  expect(parseDuration(formatDuration(ms), 'It')).toBe(ms);
});

test.each(['10', '', '1,5s', '3s junk', '1M', 's', '1e3ms'])('"%s" is refused, naming the units', (text) => {
  expect(() => parseDuration(text, '--window')).toThrow(/--window .* \(ms, s, m, h or d\)/);
});

test.each(['0.5ms', 1.5, Number.NaN])('%s is no whole number of milliseconds', (duration) => {
  expect(() => parseDuration(duration, 'It')).toThrow(/whole number of milliseconds/);
});
