// The GPS receiver that `device:gps` names. Its source is src/far-ends/devices/gps.ts.
export { gps as default } from 'ttyfs/devices';
