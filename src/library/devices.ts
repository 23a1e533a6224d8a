/** `ttyfs/devices`: the devices that come with ttyfs. Every name here is promised for good. */
export { gps } from '../far-ends/devices/gps.js';
export { modem } from '../far-ends/devices/modem.js';
