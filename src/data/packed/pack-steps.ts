/*
 * The step that adds a value to a packer. The values from one place in a job mostly have one shape, so in a packer's own
 * copy V8 can call that shape's code directly.
 *
 * It is copied by `withOwnCallSites`, so it may use only its parameters: this file imports nothing but types.
 */

import type { NameNode, NameTree } from './name-tree.js';
import type { WordSink } from './shape-code.js';

export interface RowSink extends WordSink<NameNode> {
  beginValue(at: number): void;
  /** For a value that is not like the last one, or that the packed form turned out not to cover. */
  writeWhole(value: unknown, field: NameNode, at: number): void;
  endValue(value: unknown): void;
  readonly wordCount: number;
}

export function packStep(sink: RowSink, names: NameTree): (value: unknown) => void {
  return (value) => {
    const start = sink.wordCount;
    const { top } = names;
    const last = top.lastInner;
    sink.beginValue(start);
    if (last === undefined || last.pack(sink, last.header, value, last.fields, 1) !== true)
      sink.writeWhole(value, top, start);
    sink.endValue(value);
  };
}
