/** `DEBUG=ttyfs:*` tracing, one namespace for each layer. */
import createDebug from 'debug';

export type Trace = (format: string, ...values: unknown[]) => void;

/**
 * The tracer of `ttyfs:NAME`, or undefined while that is off. Call it as `trace?.(...)`, which
 * then does not even evaluate its arguments.
 */
export function tracer(name: string): Trace | undefined {
  const namespace = `ttyfs:${name}`;
  // Making one opens standard error's stream, whose descriptors `run` would take for its caller's.
  return createDebug.enabled(namespace) ? createDebug(namespace) : undefined;
}
