/** Whether a time is that of the records, which the watermark follows, or that of the run's clock. */
export type TimeDomain = 'event' | 'processing';
