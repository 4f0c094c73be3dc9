import { keyedNodesOf } from '../../plan/topology.js';
import type { Clock } from '../../time/clock.js';
import { explain, explainBusyWorkers } from '../explain/explain.js';
import type { Explanation, OperatorExplanation } from '../explain/explanation.js';
import { Watchdog } from '../explain/watchdog.js';
import type { RunParts } from './run-parts.js';
import { operatorStateOf } from './stats.js';

/** A worker answers between batches, which functions can make long. */
const PATIENCE_MS = 3000;
const ENDED: Explanation = { text: 'The run has ended.', operators: [] };

/** Says why a run's windows have not fired: when it is asked, and by itself once they have waited long. */
export class Observer {
  onStall: (stall: OperatorExplanation) => void = () => {};
  readonly #watchdog: Watchdog;
  /** Files are always there to be read, so a job of only those cannot stall. */
  readonly #canStall: boolean;
  readonly #keyedNodes: number[];
  #seenEpochs = 0;
  #isClosed = false;

  constructor(
    private readonly run: RunParts,
    clock: Clock,
  ) {
    this.#canStall = run.splits.some(({ isLive }) => isLive);
    this.#keyedNodes = keyedNodesOf(run.plan);
    this.#watchdog = new Watchdog(
      clock,
      () => this.explain(),
      (stall) => this.onStall(stall),
    );
  }

  /** Call after each step. */
  observe(): void {
    const { collector } = this.run;
    if (collector.retiredCount === this.#seenEpochs || !this.#canStall) return;
    this.#seenEpochs = collector.retiredCount;
    this.#watchdog.observe(this.#keyedNodes.map((id) => operatorStateOf(id, collector.reports)));
  }

  async explain(): Promise<Explanation> {
    const { plan, splits, workers, epochs, collector } = this.run;
    if (!this.#isClosed) await epochs.callEveryone(PATIENCE_MS);
    const answers = this.#isClosed ? [] : await workers.inspect(PATIENCE_MS);
    if (this.#isClosed) return ENDED;
    const inspections = answers.filter((answer) => answer !== undefined);
    if (inspections.length < answers.length)
      return explainBusyWorkers([...answers.keys()].filter((worker) => !answers[worker]));
    const backPressure = epochs.inFlight.hasRoom ? undefined : { output: collector.fullOutput?.name };
    return explain({ plan, splits, inspections, backPressure, uncountedMs: epochs.uncountedMs });
  }

  close(): void {
    this.#isClosed = true;
    this.#watchdog.close();
  }
}
