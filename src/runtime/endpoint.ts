/*
 * Lets comlink use a port without the web's `MessageEvent`. From Node 22 on, the first such event on a thread loads
 * Node's whole HTTP client. That takes time and memory, and ends the process if its WebAssembly finds no address space.
 */

import type { MessagePort, TransferListItem } from 'node:worker_threads';
import type { Endpoint } from 'comlink';

type Listener = (event: { readonly data: unknown }) => void;

export function endpointOf(port: MessagePort): Endpoint {
  const listeners = new Set<Listener>();
  port.on('message', (data: unknown) => {
    for (const listener of listeners) listener({ data });
  });
  return {
    postMessage: (message: unknown, transferred?: TransferListItem[]) => port.postMessage(message, transferred),
    addEventListener: (_type: string, listener: Listener) => void listeners.add(listener),
    removeEventListener: (_type: string, listener: Listener) => void listeners.delete(listener),
  };
}
