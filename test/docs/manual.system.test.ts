// Runs the examples of the manual that need more than an ordinary user's access to /dev/fuse.
import { test } from 'vitest';
import { checkExample, EXAMPLES } from './pages.js';

test.each(EXAMPLES.filter(({ system }) => system))('the example at $place', checkExample);
