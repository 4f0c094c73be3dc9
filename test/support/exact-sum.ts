const SCALE = 2 ** 200;

/** The double that is nearest to the true sum. It adds bigints, so the numbers must be multiples of 2^-200. */
export const exactSumOf = (values) => Number(values.reduce((sum, value) => sum + BigInt(value * SCALE), 0n)) / SCALE;
