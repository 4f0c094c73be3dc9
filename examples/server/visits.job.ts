import { count, defineJob, distinct, input, tumbling, WatermarkStrategy } from 'tidemark';
import { enrich } from './enrich.ts';
import type { Rule, Visit } from './requests.ts';

export default defineJob(import.meta.url, ({ salt, windowMs }: { salt: string; windowMs: number }) => {
  const watermarks = WatermarkStrategy.forBoundedOutOfOrderness<Visit>('2s')
    .withTimestampAssigner('at')
    .withQuietAdvance('5s'); // so that the last window closes when the visits stop
  const visits = input('visits', { watermarks });
  const rules = input<Rule>('rules');

  const ignoredPages = rules.broadcast({
    create: () => new Set<string>(),
    add(pages, { page, isIgnored }) {
      if (isIgnored) pages.add(page);
      else pages.delete(page);
      return pages;
    },
  });
  // The names are how a later version of this job finds its state.
  const windows = visits
    .connect<Set<string>, Visit>(ignoredPages, {
      onRecord(visit, context) {
        if (!context.broadcast.has(visit.page)) context.emit(visit);
      },
    })
    .name('rules')
    .map((visit) => enrich(visit, salt))
    .keyBy('page')
    .window(tumbling(windowMs))
    .early('1s')
    .aggregate({ visits: count(), visitors: distinct('visitor') })
    .name('pages');
  const closed = windows.filter(({ firing }) => firing !== 'early').map(({ firing, ...result }) => result);
  return { inputs: { visits, rules }, outputs: { windows, closed, late: windows.lateRecords } };
});
