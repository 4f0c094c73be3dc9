export const WORKLOAD_NAMES = ['csv', 'jsonl', 'sliding', 'session', 'functions', 'push', 'heavy'] as const;
export type WorkloadName = (typeof WORKLOAD_NAMES)[number];
