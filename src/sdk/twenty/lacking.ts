// Stand-ins for Twenty's APIs that logicfn lacks. Each export made with these is listed in unsupported.json.
// The builder finds calls of these functions in a bundle by their names, so give each call a literal string.

/** Also logs the call, because apps often catch every error and the run would show no trace of it. */
export function lackingError(api: string): Error {
  const error = new Error(`${api} is a Twenty API that logicfn does not provide`);
  error.name = 'UnsupportedApiError';
  console.warn(`${api} was called, which is a Twenty API that logicfn does not provide`);
  return error;
}

export function throwing(api: string): (...args: unknown[]) => never {
  return () => {
    throw lackingError(api);
  };
}

/** For an API that returns a promise, so that the caller's `.catch` sees the error. */
export function rejecting(api: string): (...args: unknown[]) => Promise<never> {
  return () => Promise.reject(lackingError(api));
}
