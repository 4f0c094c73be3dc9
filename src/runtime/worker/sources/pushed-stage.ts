import { type Batch, RECORD } from '../../../data/batch.js';
import { decodeFrame } from '../../../data/frame.js';
import { withValues } from '../../../formats/projector.js';
import type { BatchTransform } from '../../../operators/transforms/transform.js';
import { Queue } from '../../../transport/queue.js';
import { type Epoch, pushedLayout } from '../../protocol.js';
import { projectionStep } from '../pipeline/steps.js';
import { SourceStage } from './source-stage.js';

/** A source that the host writes records to. */
export class PushedStage extends SourceStage {
  readonly #layout = pushedLayout(this.sourceLayout);
  readonly #fillColumns = this.#columnFiller();
  readonly #framesByEpoch = new Queue<Uint8Array[]>();
  #frames: Uint8Array[] = [];

  receive(_sender: number, _input: number, frame: Uint8Array): void {
    this.#frames.push(frame);
  }

  override expect(epoch: Epoch): void {
    super.expect(epoch);
    this.#framesByEpoch.push(this.#frames);
    this.#frames = [];
  }

  protected feed(): void {
    for (const frame of this.#framesByEpoch.shift() ?? []) {
      const { batch, label: split } = decodeFrame(this.pipeline.arena.adopt(frame), this.#layout);
      this.context.read += batch.ordinals.count;
      this.pipeline.locator = (place) => ({ source: this.splitNames[split], line: place + 1 });
      this.generators.accept(this.#fillColumns(batch), split);
    }
  }

  #columnFiller(): BatchTransform {
    const { demand, isProjected } = this.sourceLayout;
    if (demand.columns.length > 0 && !isProjected)
      return projectionStep(demand.columns, true, this.rejecter, this.pipeline);
    return (batch: Batch) =>
      batch.values.length > 0 ? withValues(batch, demand.columns, batch.values[RECORD]) : batch;
  }
}
