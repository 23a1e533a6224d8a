/** The exit statuses of a command that fails. */
export const EXIT = { refused: 1, usage: 2, bug: 70 } as const;
