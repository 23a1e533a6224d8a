import { tracer } from '../../base/trace.js';

/** `DEBUG=ttyfs:tty` */
export const trace = tracer('tty');
