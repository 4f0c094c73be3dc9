const valueAt = (step) => ((step * 53) % 89) - 44;

/** Flink leaves the order of results within a step to a heap, so it is not compared. */
export function comparable({ watermark, late = false, results = [] }) {
  return {
    watermark,
    late,
    results: results.map((result) => JSON.stringify(result, Object.keys(result).sort())).sort(),
  };
}

/** The same recording with built-in aggregates in place of the list of records, which takes the typed-array path. */
export function withAggregates(recording) {
  const fold = ({ records, ...result }) => {
    const values = records.map(valueAt);
    const sum = values.reduce((total, value) => total + value, 0);
    const orNull = (number) => (values.length > 0 ? number : null);
    return {
      ...result,
      count: values.length,
      sum_value: orNull(sum),
      min_value: orNull(Math.min(...values)),
      mean_value: orNull(sum / values.length),
    };
  };
  return {
    ...recording,
    name: `${recording.name}, aggregated`,
    aggregate: ['count', 'sum:value', 'min:value', 'mean:value'],
    steps: recording.steps.map((step, number) => ('key' in step ? { ...step, value: valueAt(number) } : step)),
    expected: recording.expected.map((step) => ({ ...step, results: step.results?.map(fold) })),
  };
}
