// Prints random scenarios, one a line:  node test/flink/random-scenarios.mjs [COUNT] [SEED]
// They keep clear of the departures in docs/coming-from-flink.md, so any difference from Flink is a fault.
import { createHash } from 'node:crypto';

const KEYS = ['a', 'b', 'c', '0001', '1', '', 'Zoë', '😀', '__proto__'];
const FIRST_TIMES_MS = [0, 0, -7, -45, 1_700_000_000_000, -1_700_000_000_000];

/** Draws from a hash of the name, so a scenario does not depend on how many came before it. */
function randomFor(name) {
  let drawCount = 0;
  const fraction = () => createHash('sha256').update(`${name}/${drawCount++}`).digest().readUInt32BE() / 2 ** 32;
  const between = (lowest, highest) => lowest + Math.floor(fraction() * (highest - lowest + 1));
  return { between, chance: (share) => fraction() < share, pick: (items) => items[between(0, items.length - 1)] };
}

function randomWatermarks({ between, chance, pick }) {
  const type = pick(['bounded', 'bounded', 'bounded', 'bounded', 'legacy', 'punctuated', 'time-lag', 'none']);
  return {
    type,
    ...(type !== 'none' && { [type === 'time-lag' ? 'lag' : 'outOfOrderness']: between(0, 6) }),
    ...(chance(0.35) && { idleness: between(1, 10) }),
  };
}

function randomWindow({ between, chance, pick }) {
  const type = pick(['tumbling', 'tumbling', 'sliding', 'sliding', 'session', 'session', 'global']);
  if (type === 'global') return { type };
  const time = chance(0.2) && { time: 'processing' };
  const size = between(1, 12);
  if (type === 'session') return { type, gap: size, ...time };
  const slide = type === 'sliding' ? between(1, size + 3) : size;
  const offset = chance(0.5) && { offset: between(1 - slide, slide - 1) };
  return { type, size, ...(type === 'sliding' && { slide }), ...offset, ...time };
}

function randomWindowing(random) {
  const { between, chance, pick } = random;
  const window = randomWindow(random);
  const triggers = [
    { type: 'default' },
    { type: 'count', count: between(1, 4) },
    { type: 'continuous', every: between(1, 7) },
  ];
  // Flink orders a merged session's records by hashing, which a count evictor would show.
  const evictor = window.type !== 'session' && chance(0.5) ? { count: between(1, 4) } : { span: between(1, 8) };
  return {
    window,
    ...((window.type === 'global' || chance(0.4)) && { trigger: { ...pick(triggers), purge: chance(0.4) } }),
    ...(chance(0.2) && { evictor }),
    ...(chance(0.45) && { allowedLateness: between(1, 12) }),
  };
}

function randomJob(random) {
  const { between, chance } = random;
  const parallelism = between(1, 4);
  const watermarks = randomWatermarks(random);
  if (chance(0.15)) {
    const lower = between(-8, 4);
    return { parallelism, channels: 2, watermarks, join: { lower, upper: lower + between(0, 10) } };
  }
  if (!chance(0.2)) return { parallelism, channels: between(1, 4), watermarks, ...randomWindowing(random) };
  // Dealing in turn cannot keep one channel busy, as idleness among more than two needs.
  const workers = watermarks.idleness ? between(1, 2) : parallelism;
  return { parallelism: workers, channels: 'rebalance', watermarks, ...randomWindowing(random) };
}

/** Flink drops open processing-time windows at the end, and fires a continuous global window for ever. */
const canEnd = ({ window, trigger }) =>
  window?.time !== 'processing' && !(window?.type === 'global' && trigger.type === 'continuous');

function randomSteps(random, job) {
  const { between, chance, pick } = random;
  const { type, idleness } = job.watermarks;
  const isRebalanced = job.channels === 'rebalance';
  const open = new Set(Array(isRebalanced ? job.parallelism : job.channels).keys());
  const marksIdle = chance(0.35);
  const endsChannels = chance(0.3) && !(idleness && (isRebalanced || job.join));
  // Flink departs from us only once no open channel counts: beside an ended one, or among more than two.
  const keepsFirstBusy = (marksIdle || idleness) && (endsChannels || open.size > 2);
  const keys = Array.from({ length: between(1, 4) }, () => pick(KEYS));
  const steps = [];
  let clockMs = 0;
  let frontMs = type === 'time-lag' ? 0 : pick(FIRST_TIMES_MS);

  const addRecord = (channel) => {
    frontMs = type === 'time-lag' ? clockMs : frontMs + (chance(0.08) ? between(8, 25) : between(0, 3));
    steps.push({
      key: pick(keys),
      time: frontMs - (chance(0.4) ? between(0, 18) : 0),
      ...(!isRebalanced && { channel }),
      ...(type === 'punctuated' && chance(0.4) && { marker: true }),
    });
  };
  const addClock = () => {
    const mustStayBusy = keepsFirstBusy && idleness;
    if (mustStayBusy) addRecord(0);
    if (chance(0.85)) clockMs += between(1, mustStayBusy ? idleness : 9);
    steps.push({ clock: clockMs });
  };

  const clockShare = idleness || type === 'time-lag' || job.window?.time ? 0.3 : 0.02;
  for (const length = between(10, 45); steps.length < length; ) {
    const channel = pick([...open]);
    const canWithdraw = !(keepsFirstBusy && channel === 0);
    if (chance(clockShare)) addClock();
    else if (chance(type === 'none' ? 0.25 : 0.05)) steps.push({ watermark: frontMs + between(-10, 4), channel });
    else if (marksIdle && canWithdraw && chance(0.15)) steps.push({ idle: true, channel });
    else if (endsChannels && canWithdraw && open.size > 1 && chance(0.08)) {
      open.delete(channel);
      steps.push({ end: true, channel });
    } else addRecord(channel);
  }
  return canEnd(job) && chance(0.9) ? [...steps, { end: true }] : steps;
}

const [count = '100', seed = '1', ...extra] = process.argv.slice(2);
if (!/^[1-9]\d*$/.test(count) || extra.length > 0) {
  console.error('Give a number of scenarios and a seed, as in: node test/flink/random-scenarios.mjs 1000 7');
  process.exit(2);
}
for (let number = 0; number < Number(count); number++) {
  const name = `random-${seed}-${number}`;
  const random = randomFor(name);
  const job = randomJob(random);
  console.log(JSON.stringify({ name, ...job, steps: randomSteps(random, job) }));
}
