/* Nothing is quadratic: every operator with one hot key, time in any order, stragglers, many splits and many columns. */

import { TRIALS } from '../jobs/growing.mjs';
import { testGrowth } from '../support/growth.js';

testGrowth(Object.keys(TRIALS));
