import fc from 'fast-check';

// Shrinking a failure on real threads can take far longer than finding it.
fc.configureGlobal({ interruptAfterTimeLimit: 400_000, markInterruptAsFailure: true });
