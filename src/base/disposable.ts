/** Gives `await using` its symbol where Node has none: before 20.5, and in a `vm` context. */
(Symbol as { asyncDispose?: symbol }).asyncDispose ??= Symbol.for('nodejs.asyncDispose');

export {};
