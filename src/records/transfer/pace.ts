import { setImmediate } from 'node:timers/promises';

const SLICE_MS = 10;

/** Awaited in a long loop, it lets the server's other work run after each slice of time. */
export type Pace = () => Promise<void> | undefined;

export function createPace(): Pace {
  let sliceStart = performance.now();
  return () => {
    if (performance.now() - sliceStart < SLICE_MS) return undefined;
    return setImmediate().then(() => {
      sliceStart = performance.now();
    });
  };
}
