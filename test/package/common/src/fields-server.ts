// Its job needs no module, so all that can be wrong is that Tidemark itself has been bundled.
import { defineJob, input } from 'tidemark';

console.log('listening');
void defineJob(() => ({ out: input('in') })).start();
