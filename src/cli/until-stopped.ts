/** For a command that serves: Ctrl-C and SIGTERM are its ordinary end. */
export function untilStopped(): AbortSignal {
  const controller = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.removeAllListeners(signal).once(signal, () => {
      controller.abort();
    });
  }
  return controller.signal;
}
