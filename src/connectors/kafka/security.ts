import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { messageOf, UsageError } from '../../errors.js';
import { isObject } from '../../formats/values.js';
import { type KafkaConnection, type KafkaSasl, SASL_MECHANISMS } from '../../plan/kafka-options.js';

const PASSWORD_VARIABLE = 'TIDEMARK_KAFKA_PASSWORD';
const PEM_SETTINGS = new Map([
  ['caFile', 'ca'],
  ['certFile', 'cert'],
  ['keyFile', 'key'],
]);

export interface Security {
  readonly tls?: ConnectionOptions | undefined;
  readonly sasl?: KafkaSasl | undefined;
}

/** The settings from the options, the file and the environment. No message here quotes a value. */
export async function securityOf(connection: KafkaConnection): Promise<Security> {
  const filed = connection.configFile === undefined ? {} : await readConfig(connection.configFile);
  const { tls = filed.tls, sasl = filed.sasl } = connection;
  return { tls: tls === true ? {} : tls || undefined, sasl: sasl && completeSasl(sasl) };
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

async function readConfig(path: string): Promise<Pick<KafkaConnection, 'tls' | 'sasl'>> {
  const config = parseQuietly(await readText(path));
  const { tls, sasl, ...others } = isObject(config) ? config : { config };
  const isTls = tls === undefined || typeof tls === 'boolean' || isObject(tls);
  if (Object.keys(others).length > 0 || !isTls || !(sasl === undefined || isSasl(sasl)))
    throw new UsageError(
      `${path} must be a JSON object with only "tls" and "sasl", such as {"tls": true, "sasl": {"mechanism": "PLAIN", "username": "me"}}. The mechanisms are ${SASL_MECHANISMS.join(', ')}.`,
    );
  return { tls: typeof tls === 'object' ? await withPemFiles(tls, dirname(path)) : tls, sasl };
}

function isSasl(value: unknown): value is KafkaSasl {
  return (
    isObject(value) &&
    SASL_MECHANISMS.some((mechanism) => mechanism === value.mechanism) &&
    [value.username, value.password, value.token].every((each) => each === undefined || typeof each === 'string')
  );
}

/** The parser's own message would quote the text around the mistake. */
function parseQuietly(text: string): unknown {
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
