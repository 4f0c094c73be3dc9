/* What a change to a job does to the text that its outputs put into a file. */

import { MAIN_PORT } from '../../../operators/operator.js';
import type { Outline } from '../outline.js';
import { idsOf, isOutput, upstreamOf } from './graph.js';
import { differencesOf } from './verdict.js';

/** How the text that goes to the outputs has changed, each as a clause. */
export function changedTextsOf(saved: Outline, present: Outline): string[] {
  const formatsOf = (job: Outline): [string, string][] =>
    idsOf(job, isOutput).map((id) => {
      const formats = upstreamOf(job, id).flatMap((each) => job[each].free.format ?? []);
      return [`the output "${job[id].label}"`, [...new Set(formats)].join(' or ') || 'records'];
    });
  const [before, now] = [saved, present].map((job) => Object.fromEntries(formatsOf(job)));
  return differencesOf({ ...now, ...before }, { ...before, ...now });
}

/** The aggregates of the windows whose results go straight to an output. */
export function resultFieldsOf(job: Outline): string[] {
  const ports = job.filter(isOutput).flatMap(({ inputs }) => inputs);
  return ports
    .flatMap(({ node, name }) => (name === MAIN_PORT ? (job[node].aggregates ?? []) : []))
    .map(({ name }) => name);
}
