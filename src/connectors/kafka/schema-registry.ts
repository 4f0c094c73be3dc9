/* Asks a Schema Registry for the schemas that messages name, by Confluent's REST API, and remembers them. */

import { once } from 'node:events';
import { get as getByHttp, type IncomingMessage } from 'node:http';
import { get as getByHttps } from 'node:https';
import { performance } from 'node:perf_hooks';
import { text as textOf } from 'node:stream/consumers';
import type { Schema } from '../../formats/messages/schemas.js';
import { isObject } from '../../formats/values.js';
import { setting } from '../../setting-names.js';
import { LastingFault, Outage } from './faults.js';
import { parseQuietly, type RegistryAccess } from './security.js';

const REQUEST_TIMEOUT_MS = 5000;
/** A schema may reach one server of a registry a little later than another, so an unknown id is asked for again. */
const UNKNOWN_FOR_MS = 1000;
/** The registry's own code for an id that it does not have. A proxy before a registry that is down may answer 404 too. */
const SCHEMA_NOT_FOUND = 40403;

/** A schema as the registry gives it. */
interface Registered {
  readonly schema: string;
  readonly schemaType?: string;
  readonly references?: readonly { readonly name: string; readonly subject: string; readonly version: number }[];
}

export class SchemaRegistry {
  readonly outage: Outage;
  readonly #schemas = new Map<number, Schema>();
  /** By id: when the registry last did not have it. */
  readonly #missedMs = new Map<number, number>();
  /** One id is asked for at a time, so partitions that need the same one share the request. */
  #turn: Promise<unknown> = Promise.resolve();

  /** It gives up once `stopped` has aborted. */
  constructor(
    private readonly access: RegistryAccess,
    maxOutageMs: number,
    warn: (message: string) => void,
    private readonly stopped: AbortSignal,
  ) {
    this.outage = new Outage({ action: `read the Schema Registry at ${access.url}`, checks: 'it', maxOutageMs }, warn);
  }

  /** Leaves out the ids that the registry does not have. While it is down, this waits. */
  async schemasOf(ids: Iterable<number>): Promise<Map<number, Schema>> {
    const found = new Map<number, Schema>();
    for (const id of ids) {
      if (!this.#schemas.has(id)) {
        this.#turn = this.#turn.then(() => this.#learn(id));
        await this.#turn;
      }
      const schema = this.#schemas.get(id);
      if (schema) found.set(id, schema);
    }
    return found;
  }

  async #learn(id: number): Promise<void> {
    for (const [each, missedMs] of this.#missedMs)
      if (performance.now() - missedMs > UNKNOWN_FOR_MS) this.#missedMs.delete(each);
    while (!(this.#schemas.has(id) || this.#missedMs.has(id))) {
      this.stopped.throwIfAborted();
      const triedMs = performance.now();
      try {
        const schema = await this.#download(id);
        if (schema) this.#schemas.set(id, schema);
        else this.#missedMs.set(id, performance.now());
        this.outage.end();
      } catch (error) {
        await this.outage.endure(error, this.stopped, triedMs);
      }
    }
  }

  async #download(id: number): Promise<Schema | undefined> {
    const main = await this.#ask(`schemas/ids/${id}`);
    if (!main) return undefined;
    const references = new Map<string, string>();
    const seen = new Set<string>();
    const addReferencesOf = async (referrer: Registered): Promise<void> => {
      for (const { name, subject, version } of referrer.references ?? []) {
        if (seen.has(name)) continue;
        seen.add(name);
        const referred = await this.#ask(`subjects/${encodeURIComponent(subject)}/versions/${version}?deleted=true`);
        if (!referred) throw new Error(`it lacks ${name}, to which the schema ${id} refers`);
        await addReferencesOf(referred);
        references.set(name, referred.schema);
      }
    };
    if (main.schemaType !== 'JSON') await addReferencesOf(main);
    return { type: main.schemaType ?? 'AVRO', text: main.schema, references };
  }

  async #ask(path: string): Promise<Registered | undefined> {
    const { url, tls, authorization } = this.access;
    const headers = { accept: 'application/vnd.schemaregistry.v1+json, application/json', ...(await authorization()) };
    const options = { ...tls, headers, agent: false, signal: this.stopped, timeout: REQUEST_TIMEOUT_MS };
    const request = (/^https/i.test(url) ? getByHttps : getByHttp)(`${url.replace(/\/*$/, '/')}${path}`, options);
    request.on('timeout', () => request.destroy(new Error('it does not answer'))).on('error', () => {});
    const response: IncomingMessage = (await once(request, 'response'))[0];
    const answer = parseQuietly(await textOf(response));
    const { statusCode } = response;
    if (statusCode === 200 && isRegistered(answer)) return answer;
    if (statusCode === 404 && isObject(answer) && answer.error_code === SCHEMA_NOT_FOUND) return undefined;
    if (statusCode !== 401 && statusCode !== 403)
      throw new Error(`its answer to /${path} has the status ${statusCode}, and no schema`);
    throw new LastingFault(
      `The Schema Registry at ${url} refuses to give /${path}, with the status ${statusCode}. Check its username and password, or token, in ${setting('--kafka-config-file')}.`,
    );
  }
}

function isRegistered(answer: unknown): answer is Registered {
  return isObject(answer) && typeof answer.schema === 'string';
}
