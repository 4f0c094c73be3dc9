import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { messageOf, UsageError } from '../../errors.js';
import { isObject } from '../../formats/values.js';
import {
  type Credential,
  type KafkaConnection,
  type KafkaReadOptions,
  type KafkaSasl,
  SASL_MECHANISMS,
  type SchemaRegistryOptions,
} from '../../plan/kafka-options.js';
import { setting } from '../../setting-names.js';

const PASSWORD_VARIABLE = 'TIDEMARK_KAFKA_PASSWORD';
const REGISTRY_PASSWORD_VARIABLE = 'TIDEMARK_SCHEMA_REGISTRY_PASSWORD';
const PEM_SETTINGS = new Map([
  ['caFile', 'ca'],
  ['certFile', 'cert'],
  ['keyFile', 'key'],
]);

export interface Security {
  readonly tls?: ConnectionOptions | undefined;
  readonly sasl?: KafkaSasl | undefined;
}

/** How to reach a Schema Registry. */
export interface RegistryAccess {
  readonly url: string;
  readonly tls: ConnectionOptions | undefined;
  /** The header that logs in, if any does. A token may be another each time. */
  authorization(): Promise<{ readonly authorization?: string }>;
}

type RegistryLogin = Omit<SchemaRegistryOptions, 'url'>;

interface Config extends Pick<KafkaConnection, 'tls' | 'sasl'> {
  readonly schemaRegistry?: RegistryLogin | undefined;
}

/** The settings from the options, the file and the environment. No message here quotes a value. */
export async function securityOf(connection: KafkaConnection): Promise<Security> {
  const filed = connection.configFile === undefined ? {} : await readConfig(connection.configFile);
  const { tls = filed.tls, sasl = filed.sasl } = connection;
  return { tls: tls === true ? {} : tls || undefined, sasl: sasl && completeSasl(sasl) };
}

/** The registry's settings from the options, the file and the environment. Nothing if the job has no registry. */
export async function registryAccessOf({
  schemaRegistry,
  configFile,
}: KafkaReadOptions): Promise<RegistryAccess | undefined> {
  if (schemaRegistry === undefined) return undefined;
  const filed = configFile === undefined ? {} : await readConfig(configFile);
  const given: SchemaRegistryOptions = typeof schemaRegistry === 'string' ? { url: schemaRegistry } : schemaRegistry;
  const {
    url,
    tls,
    username,
    password = process.env[REGISTRY_PASSWORD_VARIABLE],
    token,
  } = { ...filed.schemaRegistry, ...given };
  if (username !== undefined && password === undefined)
    throw new UsageError(
      `The Schema Registry has a username, so it needs a password, or ${REGISTRY_PASSWORD_VARIABLE} in the environment.`,
    );
  const textOf = async (credential: Credential = ''): Promise<string> =>
    typeof credential === 'string' ? credential : credential();
  const authorization = async (): Promise<{ authorization?: string }> => {
    if (token !== undefined) return { authorization: `Bearer ${await textOf(token)}` };
    if (username === undefined) return {};
    return {
      authorization: `Basic ${Buffer.from(`${await textOf(username)}:${await textOf(password)}`).toString('base64')}`,
    };
  };
  return { url, tls, authorization };
}

function completeSasl(sasl: KafkaSasl): KafkaSasl {
  const { mechanism, username, password = process.env[PASSWORD_VARIABLE], token } = sasl;
  if (!SASL_MECHANISMS.includes(mechanism))
    throw new UsageError(`Kafka's sasl.mechanism must be one of ${SASL_MECHANISMS.join(', ')}.`);
  if (mechanism === 'OAUTHBEARER') {
    if (token !== undefined) return sasl;
    throw new UsageError("Kafka's SASL mechanism OAUTHBEARER needs sasl.token.");
  }
  if (username !== undefined && password !== undefined) return { ...sasl, password };
  throw new UsageError(
    `Kafka's SASL mechanism ${mechanism} needs sasl.username, and sasl.password or ${PASSWORD_VARIABLE} in the environment.`,
  );
}

async function readConfig(path: string): Promise<Config> {
  const config = parseQuietly(await readText(path));
  const { tls, sasl, schemaRegistry: login, ...others } = isObject(config) ? config : { config };
  const isTls = tls === undefined || typeof tls === 'boolean' || isObject(tls);
  if (Object.keys(others).length > 0 || !isTls || !(sasl === undefined || isSasl(sasl)))
    throw new UsageError(
      `${path} must be a JSON object with only "tls", "sasl" and "schemaRegistry", such as {"tls": true, "sasl": {"mechanism": "PLAIN", "username": "me"}}. The mechanisms are ${SASL_MECHANISMS.join(', ')}.`,
    );
  if (!(login === undefined || isRegistryLogin(login)))
    throw new UsageError(
      `In ${path}, "schemaRegistry" may have only "username", "password", "token" and "tls". Give its address with ${setting('--kafka-schema-registry')}.`,
    );
  const folder = dirname(path);
  return {
    tls: typeof tls === 'object' ? await withPemFiles(tls, folder) : tls,
    sasl,
    schemaRegistry: login?.tls ? { ...login, tls: await withPemFiles(login.tls, folder) } : login,
  };
}

function isRegistryLogin(value: unknown): value is RegistryLogin {
  const isValid = ([name, each]: [string, unknown]): boolean =>
    name === 'tls' ? isObject(each) : ['username', 'password', 'token'].includes(name) && typeof each === 'string';
  return isObject(value) && Object.entries(value).every(isValid);
}

function isSasl(value: unknown): value is KafkaSasl {
  return (
    isObject(value) &&
    SASL_MECHANISMS.some((mechanism) => mechanism === value.mechanism) &&
    [value.username, value.password, value.token].every((each) => each === undefined || typeof each === 'string')
  );
}

/** The parser's own message would quote the text around the mistake. */
export function parseQuietly(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

async function withPemFiles(tls: object, folder: string): Promise<ConnectionOptions> {
  const entries = Object.entries(tls).map(async ([name, value]): Promise<[string, unknown]> => {
    const setting = PEM_SETTINGS.get(name);
    return setting ? [setting, await readText(resolve(folder, String(value)))] : [name, value];
  });
  return Object.fromEntries(await Promise.all(entries));
}

function readText(path: string): Promise<string> {
  return readFile(path, 'utf8').catch((error: unknown) => {
    throw new UsageError(`Cannot read the Kafka settings in ${path}: ${messageOf(error)}.`, { cause: error });
  });
}
