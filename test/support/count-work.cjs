/*
 * Counts the work of every thread in a process, so that a test can tell how work grows without reading a clock. Load it
 * with `node --require`. A step of work is one of these:
 *
 * - a block of JavaScript that runs, by V8's own coverage counters;
 * - a call or a turn of a loop in the kernels, whose copy in COUNTING_KERNELS reports each;
 * - an item that one of the built-in methods below moves, copies or compares.
 */

const { readFileSync } = require('node:fs');
const { Session } = require('node:inspector');
const { BroadcastChannel, isMainThread } = require('node:worker_threads');

const TypedArray = Object.getPrototypeOf(Int32Array);
const searched = (list, _given, place) => (place < 0 ? list.length : place);
const whole = (list) => list.length;
const made = (_list, _given, result) => result.length;

/** By method: its cost, from the list as it is after the call, the arguments and the result. */
const COSTS = [
  [
    Array.prototype,
    {
      concat: made,
      includes: (list, [item]) => searched(list, [], indexOf.call(list, item)),
      indexOf: searched,
      shift: whole,
      slice: made,
      splice: (list, [start]) => (start < 0 ? -start : Math.max(0, list.length - start)),
      unshift: whole,
    },
  ],
  // The constructors call these for each item that they copy.
  [Map.prototype, { set: () => 1 }],
  [Set.prototype, { add: () => 1 }],
  [TypedArray.prototype, { copyWithin: (list, [, start, end = list.length]) => end - start, sort: whole }],
];
const { indexOf } = Array.prototype;

let steps = 0;

for (const [prototype, costs] of COSTS) {
  for (const [name, costOf] of Object.entries(costs)) {
    const method = prototype[name];
    prototype[name] = function (...given) {
      const result = method.apply(this, given);
      steps += costOf(this, given, result);
      return result;
    };
  }
}

const { Instance, Module } = WebAssembly;
let kernels;
WebAssembly.Instance = class extends Instance {
  constructor(module, imports) {
    kernels ??= new Module(readFileSync(process.env.COUNTING_KERNELS));
    const env = { ...imports.env, log_execution: () => void steps++ };
    // Node has WebAssembly of its own.
    super(...(imports.accumulators ? [kernels, { ...imports, env }] : [module, imports]));
  }
};

const session = new Session();
session.connect();
session.post('Profiler.enable');
session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });

/** The steps of this thread since the last call. */
function takeOwnSteps() {
  let taken = steps;
  session.post('Profiler.takePreciseCoverage', (error, coverage) => {
    if (error) throw error;
    const scripts = coverage.result.filter(({ url }) => url !== '' && !url.endsWith('count-work.cjs'));
    for (const { functions } of scripts)
      for (const { ranges } of functions) for (const { count } of ranges) taken += count;
  });
  steps = 0;
  return taken;
}

const channel = new BroadcastChannel('count-work');
if (!isMainThread) channel.onmessage = () => channel.postMessage(takeOwnSteps());
channel.unref();

/** The steps since the last call, of the main thread and its one worker. */
exports.takeSteps = async () => {
  channel.ref();
  const { data } = await new Promise((resolve) => {
    channel.onmessage = resolve;
    channel.postMessage('take');
  });
  channel.unref();
  return data + takeOwnSteps();
};
