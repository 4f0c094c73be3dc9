// Its job needs no module, so all that can be wrong is that Tidemark itself has been bundled.
import { defineJob, input } from 'tidemark';

console.log('listening');
// Left to itself, Node would first print the line that threw, which in a minified bundle is all of it.
defineJob(() => ({ out: input('in') }))
  .start()
  .catch((error: unknown) => {
    console.error(String(error));
    process.exitCode = 1;
  });
