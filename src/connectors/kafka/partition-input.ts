/* One partition as a split. Where another input counts bytes, this one counts Kafka's offsets. */

import { performance } from 'node:perf_hooks';
import type * as Kafka from '@platformatic/kafka';
import type { Dialect, Layout } from '../../formats/dialect.js';
import { MessageCursor } from '../../formats/messages/batches.js';
import { keySchemaIdOf, NOT_FRAMED, type Schemas, valueSchemaIdOf } from '../../formats/messages/schemas.js';
import type { MessageSetup } from '../../formats/messages/unpacker.js';
import { borrowBytes } from '../../transport/buffer-pool.js';
import type { ByteInput, Cut, InputSettings } from '../byte-input.js';
import type { PartitionAnswer } from './fetch-protocol.js';
import { type Stretch, stretchesOf } from './fetched-batches.js';
import type { SchemaRegistry } from './schema-registry.js';

/** What a partition needs of whatever fetches for it. */
export interface PartitionOwner {
  readonly dialect: Dialect;
  readonly settings: InputSettings;
  readonly library: typeof Kafka;
  readonly messageOptions: Pick<MessageSetup, 'fields' | 'timeField'>;
  readonly registry: SchemaRegistry | undefined;
  /** Why the brokers cannot be read, during an outage. */
  readonly outageReason: string | undefined;
  /** Some of a partition's bytes have been cut, which makes room for more. */
  onRoom(): void;
  commit(partition: number, position: number): void;
  onStopped(): void;
  close(): Promise<void>;
}

/** Offsets in one partition. */
export interface PartitionRange {
  readonly from: number;
  /** As far as is known. */
  readonly end: number;
  readonly stopsAtEnd: boolean;
}

/** With the schemas that its messages name, if the job has a registry. */
type ReadyStretch = Stretch & { readonly schemas: Schemas | undefined };

/** A broker answers several times a second, even with nothing to give. After this long it may have frozen. */
const TRUSTED_SILENCE_MS = 1000;

export class PartitionInput implements ByteInput {
  readonly isLive = true;
  readonly progress = undefined;
  readonly layout: Layout;
  readonly endPosition: number | undefined;
  /** The offset to fetch next. */
  nextOffset: number;
  /** Unset during an outage, when nobody can tell whether it has a backlog. */
  isReachable = true;
  uncutBytes = 0;
  #answeredMs = performance.now();
  #knownEnd: number;
  #stopOffset: number;
  /** The fetched stretches that the job has not finished with. */
  #stretches: ReadyStretch[] = [];
  #cutOffset: number;
  #hasCutLast = false;

  constructor(
    readonly name: string,
    /** The topic's id. */
    readonly stamp: string,
    readonly partition: number,
    { from, end, stopsAtEnd }: PartitionRange,
    private readonly owner: PartitionOwner,
  ) {
    // What comes before its first offset is passed over, as a file's header is.
    this.layout = { dialect: owner.dialect, headerBytes: from, headerLines: 0 };
    this.nextOffset = this.#cutOffset = from;
    this.#knownEnd = end;
    this.endPosition = stopsAtEnd ? end : undefined;
    this.#stopOffset = this.endPosition ?? Number.POSITIVE_INFINITY;
  }

  get hasAll(): boolean {
    return this.nextOffset >= this.#stopOffset;
  }

  /** What is still on the broker counts too, so that a partition is never idle for being read slowly. */
  get hasUncut(): boolean {
    const hasBacklog = !this.hasAll && this.nextOffset < this.#knownEnd;
    return this.#cutOffset < this.nextOffset || hasBacklog || !this.isReachable || this.#isSilent;
  }

  get outageReason(): string | undefined {
    // A partition with messages still to be cut may be left out of fetches, so its leader's silence means nothing.
    if (this.hasAll || this.uncutBytes > 0) return undefined;
    const { registry, outageReason } = this.owner;
    if (!this.isReachable && outageReason) return outageReason;
    if (!this.#isSilent) return undefined;
    return registry?.outage.reason ?? `Its leader${registry ? ', or the Schema Registry,' : ''} does not answer.`;
  }

  /**
   * Takes the outcome of a fetch, which may have no answer for it. Messages count as fetched only once their schemas are
   * here, so none is rejected for a registry that is down. By then the fetcher may have been replaced, as `isOpen` tells.
   */
  async receive(answer: PartitionAnswer | undefined, isOpen: () => boolean): Promise<void> {
    this.isReachable = true;
    this.#answeredMs = performance.now();
    if (!answer) return;
    this.#knownEnd = answer.endOffset;
    const { registry, library, settings } = this.owner;
    for (const stretch of stretchesOf(
      answer,
      { name: this.name, from: this.nextOffset, to: this.#stopOffset },
      library,
    )) {
      const schemas = registry && (await registry.schemasOf(this.#schemaIdsIn(stretch)));
      if (this.hasAll || !isOpen()) return;
      this.#stretches.push({ ...stretch, schemas });
      this.uncutBytes += stretch.batches.length;
      this.nextOffset = stretch.to;
      settings.onReadable();
    }
  }

  cut(sizeBytes: number): Cut | undefined {
    const from = this.#cutOffset;
    let [to, byteCount] = [from, 0];
    for (const stretch of this.#stretchesIn(from, this.nextOffset)) {
      if (byteCount > 0 && byteCount + stretch.batches.length > sizeBytes) break;
      [to, byteCount] = [stretch.to, byteCount + stretch.batches.length];
    }
    const isLast = this.hasAll && to === this.nextOffset;
    if (this.#hasCutLast || (to === from && !isLast)) return undefined;
    this.#cutOffset = to;
    this.uncutBytes -= byteCount;
    this.#hasCutLast = isLast;
    this.owner.onRoom();
    return { from, to, isLast, byteCount };
  }

  contentOf(from: number, to: number): Uint8Array {
    const stretches = this.#stretchesIn(from, to);
    const frame = borrowBytes(stretches.reduce((sum, { batches }) => sum + batches.length, 0));
    let at = 0;
    for (const { batches } of stretches) at += batches.copy(frame, at);
    return frame;
  }

  messageSetupOf(from: number, to: number): MessageSetup {
    const { registry, messageOptions } = this.owner;
    const schemas = registry && new Map(this.#stretchesIn(from, to).flatMap((stretch) => [...(stretch.schemas ?? [])]));
    return { ...messageOptions, partition: this.partition, schemas };
  }

  confirm(offset: number): void {
    this.#stretches = this.#stretches.filter(({ to }) => to > offset);
    if (!this.owner.settings.isCheckpointed) this.commit(offset);
  }

  positionAt(offset: number): number {
    return offset;
  }

  commit(position: number): void {
    this.owner.commit(this.partition, position);
  }

  stop(): void {
    this.#stopOffset = this.nextOffset;
    this.owner.onStopped();
  }

  close(): Promise<void> {
    return this.owner.close();
  }

  get #isSilent(): boolean {
    return performance.now() - this.#answeredMs > TRUSTED_SILENCE_MS;
  }

  #stretchesIn(from: number, to: number): ReadyStretch[] {
    return this.#stretches.filter((stretch) => stretch.to > from && stretch.from < to);
  }

  #schemaIdsIn({ batches, from, to }: Stretch): Set<number> {
    const readsKeys = Object.values(this.owner.messageOptions.fields).includes('decodedKey');
    const ids = new Set<number>();
    for (let message = new MessageCursor(batches, from, to), lastId = NOT_FRAMED; message.next(); ) {
      const id = valueSchemaIdOf(message);
      if (id !== lastId) ids.add(id);
      lastId = id;
      if (readsKeys) ids.add(keySchemaIdOf(message));
    }
    ids.delete(NOT_FRAMED);
    return ids;
  }
}
