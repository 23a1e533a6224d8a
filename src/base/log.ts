/** The server's log, as the layers see it. Linux: printk. */
export interface Log {
  /** Something that happened, such as a port that was added. */
  info(message: string): void;
  /** Something that went wrong outside ttyfs, with its cure. */
  warn(message: string): void;
  /** Explains a surprise and its cure, the first time that `key` is seen. */
  once(key: string, message: string): void;
  /** A broken invariant inside ttyfs. Printed with its stack. */
  bug(context: string, error: unknown): void;
}
