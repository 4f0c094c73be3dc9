export { replay, type StepOutcome } from './lab/replay.js';
export { parseScenarios, type Scenario } from './lab/scenario.js';
