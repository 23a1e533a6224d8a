// The Hayes modem that `device:modem` names. Its source is src/far-ends/devices/modem.ts.
export { modem as default } from 'ttyfs/devices';
