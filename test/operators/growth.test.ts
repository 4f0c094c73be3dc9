/* One trial for each structure that a hot key leans on. ../soak/growth.test.ts has them all. */

import { testGrowth } from '../support/growth.js';

testGrowth([
  'sessions, at random',
  'many fired sessions with a trigger',
  'an interval join, backwards',
  'rolling aggregates, at random',
  'many columns, printed as CSV',
]);
