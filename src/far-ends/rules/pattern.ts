/** A request's pattern, as a graph that is walked byte by byte: a nondeterministic automaton. */

export type Node =
  /** Takes one byte. */
  | { type: 'byte'; accepts(byte: number): boolean; next: Node }
  /** Goes on at all of these. The earlier is preferred. */
  | { type: 'fork'; ways: Node[] }
  /** Notes where a group begins (slot 2N) or ends (slot 2N+1). */
  | { type: 'mark'; slot: number; next: Node }
  /** Goes on only at the start of a line or of a request. */
  | { type: 'start'; next: Node }
  | { type: 'match' };

export interface Pattern {
  readonly first: Node;
  /** The number of each group, by its number and by its name. Only a regex has any. */
  readonly groups?: ReadonlyMap<string, number>;
}

const IS_BYTE = Array.from({ length: 256 }, (_, wanted) => (byte: number) => byte === wanted);

export function literalPattern(bytes: Uint8Array): Pattern {
  const prepend = (next: Node, byte: number): Node => ({
    type: 'byte',
    accepts: IS_BYTE[byte],
    next,
  });
  return { first: bytes.reduceRight(prepend, { type: 'match' }) };
}

/** All that can be reached from `node` without a byte. */
export function reachable(node: Node): Node[] {
  const found = new Set([node]);
  for (const each of found) {
    if (each.type === 'fork') for (const way of each.ways) found.add(way);
    if (each.type === 'mark' || each.type === 'start') found.add(each.next);
  }
  return [...found];
}
