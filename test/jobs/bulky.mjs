// A job whose keys or values are as large as its records ask for. A record without a size asks what its key has.
import { crc32 } from 'node:zlib';
import { defineJob, input } from 'tidemark';

export default defineJob(import.meta.url, () => ({
  out: input('rows')
    .keyBy(({ id, keyLength = 0 }) => String(id).padEnd(keyLength, '.'))
    .process({
      onRecord({ id, byteCount }, context) {
        if (byteCount === undefined) context.emit([id, crc32(context.state)]);
        else context.state = new Uint8Array(byteCount).fill(id % 251);
      },
    }),
}));

/** Each key's state is fifty small objects. */
export const manyObjectsJob = defineJob(import.meta.url, () => ({
  out: input('rows')
    .keyBy('id')
    .process({
      onRecord({ id }, context) {
        context.state = Array.from({ length: 50 }, (_, index) => ({ index, id }));
      },
    }),
}));
