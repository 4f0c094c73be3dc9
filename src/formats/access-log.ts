import { findLineEnd } from './bytes.js';
import type { Chunk } from './chunk.js';
import type { Reading, RecordReader } from './reader.js';

export const ACCESS_LOG_FIELDS = 'address user time method path protocol status bytes referrer agent'.split(' ');

const QUOTED = String.raw`"([^"\\]*(?:\\.[^"\\]*)*)"`;
/** A virtual host may come first. What follows it is then no `-`, as the identity after an address is. */
const HOST = String.raw`(?:\S+:\d+ (?=(?!- )\S+ \S+ \S+ \[)|[^\s,]+ (?=(?!- )(?:\S+, )*\S+ - [^[]+ \[))?`;
/** Of a list from `X-Forwarded-For`, the first is the client. */
const ADDRESS = String.raw`([^\s,]+)(?:, ?[^\s,]+)*`;
/** The common format, then perhaps the two fields of the combined one, then whatever a server adds. */
const LINE = new RegExp(
  String.raw`^${HOST}${ADDRESS} \S+ ([^[]+) \[([^\]]+)\] ${QUOTED} (\d{3}|-) (\d+|-)(?: ${QUOTED} ${QUOTED}(?:\s.*)?|\s+[^"\s].*|\s*)$`,
);
const REQUEST = /^([A-Za-z-]+) (\S.*?)(?: (HTTP\/[\d.]+))?$/;
/** As the log itself writes what it does not have. */
const NONE = '-';

export function isAccessLogLine(line: string): boolean {
  return LINE.test(line);
}

const unescaped = (text: string = NONE): string => (text.includes('\\') ? text.replace(/\\(["\\])/g, '$1') : text);
const numberOrNull = (text: string): number | null => (text === NONE ? null : Number(text));

function recordOf(line: string): unknown {
  const match = LINE.exec(line);
  if (!match) return undefined;
  const [, address, user, time, request, status, bytes, referrer, agent] = match;
  // What is no HTTP request at all, such as a TLS handshake, is kept whole as the path.
  const [, method = NONE, path = request, protocol = NONE] = REQUEST.exec(request) ?? [];
  return {
    address,
    user,
    time,
    method,
    path: unescaped(path),
    protocol,
    status: numberOrNull(status),
    bytes: numberOrNull(bytes),
    referrer: unescaped(referrer),
    agent: unescaped(agent),
  };
}

/** Reads a web server's log in the common or the combined format. */
export class AccessLogReader implements RecordReader {
  readRecord(chunk: Chunk, from: number): Reading {
    const end = findLineEnd(chunk.bytes, from, chunk.end);
    const line = chunk.text.utf8(from, end).trim();
    if (line === '') return { kind: 'blank', end };
    const record = recordOf(line);
    return record
      ? { kind: 'record', end, record }
      : { kind: 'unreadable', end, reason: 'not in the common or the combined log format' };
  }
}
