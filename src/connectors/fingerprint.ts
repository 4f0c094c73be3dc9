/* Tells a file that has only grown from one that has been rewritten, or cut and filled again, without reading all of it. */

/** The first and the last bytes that a file had at one moment, as Latin-1. Checkpoints of followed files hold it. */
export interface Fingerprint {
  readonly sizeBytes: number;
  readonly head: string;
  readonly tail: string;
}

/** Gives fewer bytes where the file ends before `to`. */
export type ReadRange = (from: number, to: number) => Promise<Buffer>;

export interface Sample {
  readonly from: number;
  readonly to: number;
  readonly text: string;
}

const SAMPLE_BYTES = 512;

export async function takeFingerprint(
  read: ReadRange,
  sizeBytes: number,
  headBytes = SAMPLE_BYTES,
): Promise<Fingerprint> {
  const head = await read(0, Math.min(sizeBytes, headBytes));
  const tail = sizeBytes > headBytes ? await read(Math.max(headBytes, sizeBytes - SAMPLE_BYTES), sizeBytes) : undefined;
  return { sizeBytes, head: head.toString('latin1'), tail: tail?.toString('latin1') ?? '' };
}

/** What a file that has only grown still has. */
export function samplesOf({ sizeBytes, head, tail }: Fingerprint): Sample[] {
  const samples = [
    { from: 0, to: head.length, text: head },
    { from: sizeBytes - tail.length, to: sizeBytes, text: tail },
  ];
  return samples.filter(({ text }) => text !== '');
}

export async function fitsFingerprint(read: ReadRange, fingerprint: Fingerprint): Promise<boolean> {
  for (const { from, to, text } of samplesOf(fingerprint))
    if ((await read(from, to)).toString('latin1') !== text) return false;
  return true;
}
