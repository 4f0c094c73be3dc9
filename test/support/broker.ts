import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const LAUNCHER = fileURLToPath(new URL('../kafka/run', import.meta.url));
const HOST = '127.0.0.1';
const POLL_MS = 100;
/** Kafka's ApiVersions request in its first version: length, key 18, version 0, correlation id 1, no client id. */
const GREETING = Buffer.from('0000000a' + '0012' + '0000' + '00000001' + 'ffff', 'hex');

export interface Broker {
  /** Such as `127.0.0.1:9092`. */
  readonly address: string;
  /** Where the partitions' files are, each in a folder named `TOPIC-PARTITION`. */
  readonly logFolder: string;
  /** Ends the broker and starts it again, with the same address and topics. */
  restart(): Promise<void>;
  /** Ends it without a word to anyone. `restart` brings it back. */
  kill(): Promise<void>;
  /** Halts the broker, whose sockets stay open. Returns a function that lets it go on. */
  freeze(): () => void;
  stop(): Promise<void>;
}

export async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, HOST));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers
    .map((server) => server.address())
    .map((bound) => (typeof bound === 'object' && bound?.port) || 0);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/** The port opens before the broker serves, so only an answer shows that it is ready. */
function answers(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, HOST, () => socket.write(GREETING));
    socket.on('data', () => socket.destroy());
    socket.on('error', () => {});
    socket.on('close', () => resolve(socket.bytesRead > 0));
  });
}

/** Resolves once the broker answers. */
async function launch(args: readonly string[], port: number) {
  const child = spawn(LAUNCHER, args, { stdio: ['ignore', 'pipe', 'pipe'] });
  const exited = once(child, 'exit');
  const kill = (): void => void child.kill('SIGKILL');
  process.once('exit', kill);
  let log = '';
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (text) => {
      log = `${log}${text}`.slice(-4000);
    });
  while (!(await answers(port))) {
    if (child.exitCode !== null || child.signalCode !== null)
      throw new Error(`Kafka did not start. ${LAUNCHER} needs Java 17 and Maven, and said:\n${log}`);
    await delay(POLL_MS);
  }
  const end = async (signal: NodeJS.Signals): Promise<void> => {
    child.kill(signal);
    await exited;
    process.off('exit', kill);
  };
  return { child, end };
}

/** A real broker with no topics. `configure` returns further settings, as `name=value`. */
export async function startBroker(
  configure: (port: number, controllerPort: number) => readonly string[] = () => [],
  ports?: readonly number[],
): Promise<Broker> {
  const folder = await mkdtemp(join(tmpdir(), 'tidemark-broker-'));
  const [port, controllerPort] = ports ?? (await freePorts(2));
  const args = [folder, `${port}`, `${controllerPort}`, ...configure(port, controllerPort)];
  let running = await launch(args, port);
  return {
    address: `${HOST}:${port}`,
    logFolder: join(folder, 'log'),
    kill: () => running.end('SIGKILL'),
    async restart() {
      await running.end('SIGTERM');
      running = await launch(args, port);
    },
    freeze() {
      running.child.kill('SIGSTOP');
      return () => void running.child.kill('SIGCONT');
    },
    async stop() {
      await running.end('SIGKILL');
      await rm(folder, { recursive: true, force: true });
    },
  };
}

/** Three nodes, each a broker and a controller, so that any one can die. A dead one counts as a leader for three seconds. */
export async function startCluster(): Promise<Broker[]> {
  const ports = await freePorts(6);
  const nodes = [0, 1, 2].map((index) => ({ id: index + 1, ports: ports.slice(2 * index, 2 * index + 2) }));
  const common = [
    `controller.quorum.voters=${nodes.map(({ id, ports }) => `${id}@${HOST}:${ports[1]}`)}`,
    'offsets.topic.replication.factor=3',
    'transaction.state.log.replication.factor=3',
    'transaction.state.log.min.isr=2',
    'min.insync.replicas=2',
    'broker.heartbeat.interval.ms=500',
    'broker.session.timeout.ms=3000',
  ];
  return Promise.all(nodes.map(({ id, ports }) => startBroker(() => [...common, `node.id=${id}`], ports)));
}
