export { replay, type StepOutcome } from './lab/replay.js';
export { parseScenarios, type Scenario } from './lab/scenario.js';
export { startTest, type TestOptions, type TestRun, type TestStep } from './testing/test-run.js';
export { ManualClock } from './time/clock.js';
