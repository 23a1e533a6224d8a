/**
 * Puts in each alias's place the node that it names. The YAML package would search the whole
 * document for each, and limits how often a node is repeated but not how large it is.
 */
import { type Document, isAlias, isCollection, isNode, isPair, type Node } from 'yaml';
import { quoted } from '../../base/errors.js';
import type { DocumentKind } from './kind.js';

const MAX_ALIASES = 1024;
/** About as many as the longest file can spell out. */
const MAX_REPEATED_NODES = 128 * 1024;

export function expandAliases(
  kind: DocumentKind,
  document: Document,
  refuse: (alias: Node, why: string) => never,
): void {
  /** A node's size is infinite until its end, so an alias inside it is refused. */
  const anchors = new Map<string, { node: Node; size: number }>();
  let aliases = 0;
  let spelled = 0;
  let repeated = 0;

  function expand(node: unknown): unknown {
    if (isPair(node)) {
      node.key = expand(node.key);
      node.value = expand(node.value);
    }
    if (!isNode(node)) return node;
    if (isAlias(node)) {
      const named = anchors.get(node.source);
      if (!named) refuse(node, `the alias ${quoted(node.source)} has no anchor before it; add one`);
      if (++aliases > MAX_ALIASES)
        refuse(node, `more than ${MAX_ALIASES} aliases; ${kind.howToShorten}`);
      if ((repeated += named.size) > MAX_REPEATED_NODES)
        refuse(node, `over ${MAX_REPEATED_NODES} values are repeated; correct the file's aliases`);
      return named.node;
    }
    const entry = { node, size: Infinity };
    const before = spelled++ + repeated;
    if (node.anchor) anchors.set(node.anchor, entry);
    if (isCollection(node))
      node.items.forEach((item, i, all: unknown[]) => (all[i] = expand(item)));
    entry.size = spelled + repeated - before;
    return node;
  }

  expand(document.contents);
}
