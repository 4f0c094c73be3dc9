import { messageOf } from '../../errors.js';
import { findLineEnd, skipLineEnd, UNUSUAL } from '../bytes.js';
import type { Chunk, Reading, RecordReader, ScannedRows } from '../reader.js';
import { type Target, targetsOf } from '../targets.js';
import { isObject } from '../values.js';
import { Template } from './template.js';
import { parseJson } from './text.js';

const MOST_TEMPLATES = 16;
const LONGEST_LEARNING_PAUSE = 1024;

export class JsonLinesReader implements RecordReader {
  /** The one that matched last comes first. */
  readonly #templates: Template[] = [];
  /** Learning costs more than parsing, so it pauses ever longer while what it learns goes unused. */
  #learningPause = 0;
  #missesSinceLearning = 0;

  readRecord(chunk: Chunk, from: number): Reading {
    const end = findLineEnd(chunk.bytes, from, chunk.end);
    const text = chunk.text.utf8(from, end);
    if (text.trim() === '') return { kind: 'blank', end };
    try {
      const record = parseJson(text);
      if (isObject(record) && !Array.isArray(record)) return { kind: 'record', end, record };
      return { kind: 'unreadable', end, reason: 'a record must be a JSON object, in braces' };
    } catch (error) {
      return { kind: 'unreadable', end, reason: `not valid JSON: ${messageOf(error)}` };
    }
  }

  recordAt(chunk: Chunk, from: number): unknown {
    return parseJson(chunk.text.utf8(from, findLineEnd(chunk.bytes, from, chunk.end)));
  }

  readOrdinary(chunk: Chunk, from: number, { starts, projector }: ScannedRows, mostRows: number): number {
    const targets = targetsOf(projector);
    const templates = this.#templates;
    let at = from;
    for (const lastRow = projector.count + mostRows; at < chunk.end && projector.count < lastRow; projector.count++) {
      let end = templates.length > 0 ? templates[0].read(chunk, at, targets, projector.count) : UNUSUAL;
      if (end === UNUSUAL) end = this.#readByOtherTemplate(chunk, at, targets, projector.count);
      if (end === UNUSUAL) break;
      starts.push(at);
      at = skipLineEnd(chunk.bytes, end);
    }
    return at;
  }

  #readByOtherTemplate(chunk: Chunk, at: number, targets: readonly Target[], row: number): number {
    const templates = this.#templates;
    for (let index = 1; index < templates.length; index++) {
      const template = templates[index];
      const end = template.read(chunk, at, targets, row);
      if (end === UNUSUAL) continue;
      templates[index] = templates[0];
      templates[0] = template;
      return end;
    }
    if (this.#missesSinceLearning++ < this.#learningPause) return UNUSUAL;
    this.#missesSinceLearning = 0;
    this.#learningPause = Math.min(LONGEST_LEARNING_PAUSE, this.#learningPause + 1);
    const reading = this.readRecord(chunk, at);
    const template =
      reading.kind === 'record' ? Template.learn(chunk, at, reading.end, reading.record, targets) : undefined;
    const end = template?.read(chunk, at, targets, row) ?? UNUSUAL;
    if (template && end !== UNUSUAL && templates.unshift(template) > MOST_TEMPLATES) templates.pop();
    return end;
  }
}
