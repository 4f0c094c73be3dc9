import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';

export interface Registered {
  readonly schema: string;
  /** Left out for Avro, as the registry does. */
  readonly schemaType?: 'PROTOBUF' | 'JSON';
  readonly references?: readonly { name: string; subject: string; version: number }[];
}

/** The bytes in the registry's framing. */
export function framed(id: number, ...content: (string | Uint8Array | number[])[]): Buffer {
  const frame = Buffer.alloc(5);
  frame.writeInt32BE(id, 1);
  return Buffer.concat([frame, ...content.map((part) => Buffer.from(part))]);
}

/** A server on loopback with the two calls of Confluent's Schema Registry that a reader needs. It ends with the test. */
export async function startRegistry() {
  const byPath = new Map<string, Registered>();
  const registry = {
    url: '',
    requests: [] as { path: string; authorization: string | undefined }[],
    /** While set, this is the status of every answer, or each connection is dropped. */
    trouble: undefined as number | 'drop' | undefined,
    /** Returns the schema's id. */
    add(registered: Registered, subject = 'any', version = 1): number {
      const id = byPath.size + 1;
      byPath.set(`/schemas/ids/${id}`, registered);
      byPath.set(`/subjects/${encodeURIComponent(subject)}/versions/${version}`, registered);
      return id;
    },
  };
  const server = createServer((request, response) => {
    const [path] = request.url.split('?');
    registry.requests.push({ path, authorization: request.headers.authorization });
    if (registry.trouble === 'drop') return request.socket.destroy();
    if (registry.trouble) return response.writeHead(registry.trouble).end('<h1>Trouble</h1>');
    const answer = byPath.get(path);
    response.writeHead(answer ? 200 : 404, { 'content-type': 'application/vnd.schemaregistry.v1+json' });
    response.end(
      JSON.stringify(answer ?? { error_code: path.startsWith('/schemas') ? 40403 : 40401, message: 'Not found' }),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  registry.url = `http://127.0.0.1:${server.address().port}`;
  return registry;
}
