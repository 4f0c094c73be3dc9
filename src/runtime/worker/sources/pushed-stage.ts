import { FrameCodec } from '../../../data/frame.js';
import { MAIN_PORT } from '../../../operators/operator.js';
import { readsRecords } from '../../../time/strategy.js';
import { Queue } from '../../../transport/queue.js';
import { type Epoch, pushedLayout } from '../../protocol.js';
import type { BatchTransform } from '../pipeline/batch-transforms.js';
import { SourceStage } from './source-stage.js';

/** A source that the host writes records to. */
export class PushedStage extends SourceStage {
  readonly #codec = new FrameCodec(pushedLayout(this.sourceLayout), this.context.shapes);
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
      const { batch, label: split } = this.#codec.decode(this.pipeline.arena.adopt(frame));
      this.context.read += batch.ordinals.count;
      this.pipeline.locator = { locate: (place) => ({ source: this.splitNames[split], line: place + 1 }) };
      this.generators.accept(this.#fillColumns(batch), split);
    }
  }

  #columnFiller(): BatchTransform {
    const { demand, isProjected } = this.sourceLayout;
    if (isProjected || demand.columns.length === 0) return (batch) => batch;
    const isReadByGenerator = this.node.timing && readsRecords(this.node.timing.channel);
    return this.pipeline.chainTo({ node: this.id, name: MAIN_PORT }, demand, [], isReadByGenerator);
  }
}
