import { tracer } from '../../base/trace.js';

/** `DEBUG=ttyfs:serial` */
export const trace = tracer('serial');
