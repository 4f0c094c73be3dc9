import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Broker, freePorts, startBroker } from './broker.js';

export const USER = { username: 'reader', password: 'open-sesame-4711' };

export interface SecureBroker extends Broker {
  /** A second way in, by TLS and as `USER`. */
  readonly secureAddress: string;
  readonly certificate: string;
}

/** It also compacts without delay. */
export async function startSecureBroker(): Promise<SecureBroker> {
  const folder = mkdtempSync(join(tmpdir(), 'tidemark-keys-'));
  const store = join(folder, 'broker.p12');
  const keytool = (command: string): string =>
    execFileSync('keytool', [...command.split(' '), '-keystore', store, '-storepass', 'for-tests'], {
      encoding: 'utf8',
      stdio: 'pipe',
    });
  keytool('-genkeypair -keyalg EC -dname CN=broker -ext san=ip:127.0.0.1');
  const secureAddress = `127.0.0.1:${await freePorts(1)}`;
  const broker = await startBroker((port, controllerPort) => [
    `listeners=PLAINTEXT://127.0.0.1:${port},SASL_SSL://${secureAddress},CONTROLLER://127.0.0.1:${controllerPort}`,
    `ssl.keystore.location=${store}`,
    'ssl.keystore.password=for-tests',
    'listener.security.protocol.map=PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT',
    'sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512',
    ...[256, 512].map(
      (bits) =>
        `listener.name.sasl_ssl.scram-sha-${bits}.sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required;`,
    ),
    `listener.name.sasl_ssl.plain.sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required user_${USER.username}="${USER.password}";`,
    'log.cleaner.backoff.ms=100',
  ]);
  const stop = (): Promise<void> => broker.stop().finally(() => rmSync(folder, { recursive: true }));
  return { ...broker, stop, secureAddress, certificate: keytool('-exportcert -rfc') };
}
