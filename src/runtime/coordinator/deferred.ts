import { clearTimeout, setTimeout } from 'node:timers';

export interface Deferred<Value = void> {
  readonly promise: Promise<Value>;
  resolve(value: Value): void;
  reject(error: unknown): void;
}

/** A promise that may go unawaited: its rejection never counts as unhandled, and so never ends the host's process. */
export function defer<Value = void>(): Deferred<Value> {
  let resolve: (value: Value) => void = () => {};
  let reject: (error: unknown) => void = () => {};
  const promise = new Promise<Value>((onValue, onError) => {
    resolve = onValue;
    reject = onError;
  });
  promise.catch(() => {});
  return { promise, resolve, reject };
}

export function quietRejection(error: unknown): Promise<never> {
  const { promise, reject } = defer<never>();
  reject(error);
  return promise;
}

export interface Expiry {
  readonly promise: Promise<undefined>;
  /** Resolves the promise now, and leaves no timer. */
  expire(): void;
}

export function expiryAfter(ms: number): Expiry {
  const { promise, resolve } = defer<undefined>();
  const expire = (): void => {
    clearTimeout(timer);
    resolve(undefined);
  };
  const timer = setTimeout(expire, ms);
  return { promise, expire };
}
