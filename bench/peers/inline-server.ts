// The example server's work, done on its event loop.
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { enrich } from '../../examples/server/enrich.js';

const visitors = new Map<string, Set<string>>();
const server = createServer(async (request, response) => {
  const visits = await json(request);
  for (const visit of Array.isArray(visits) ? visits : []) {
    const { page, at, visitor } = enrich(visit, 'salt');
    const window = `${page} ${Math.floor(at / 10_000)}`;
    visitors.set(window, (visitors.get(window) ?? new Set<string>()).add(visitor));
  }
  response.writeHead(202).end();
});
server.listen(0, '127.0.0.1', () => console.log(JSON.stringify(server.address())));
