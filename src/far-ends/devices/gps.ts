/** `device:gps`: a receiver that reports in NMEA 0183 once a second, on a walk north from Greenwich. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { DeviceLine } from '../plumbing/device/device.js';

const START = { latitude: 51.4779, longitude: -0.0015 };
const KNOTS = 3;

/** The checksum is the XOR of all between "$" and "*". */
function sentence(...fields: string[]): string {
  const body = fields.join(',');
  const checksum = Buffer.from(body).reduce((sum, byte) => sum ^ byte);
  return `$${body}*${checksum.toString(16).toUpperCase().padStart(2, '0')}\r\n`;
}

/** Degrees and minutes run together, and then the hemisphere: "5128.6740,N". */
function angle(degrees: number, digits: number, [positive, negative]: string): string {
  const minutes = Math.round(Math.abs(degrees) * 60e4) / 1e4;
  const packed = Math.floor(minutes / 60) * 100 + (minutes % 60);
  return `${packed.toFixed(4).padStart(digits + 7, '0')},${degrees < 0 ? negative : positive}`;
}

function report(now: Date, latitude: number, longitude: number): string {
  const [, year, month, day, ...clock] = now.toISOString().match(/\d\d/g) ?? [];
  const time = `${clock.slice(0, 3).join('')}.00`;
  const place = `${angle(latitude, 2, 'NS')},${angle(longitude, 3, 'EW')}`;
  return [
    sentence('GPRMC', time, 'A', place, KNOTS.toFixed(1), '0.0', day + month + year, ',,A'),
    sentence('GPGGA', time, place, '1,06,1.2', '46.0,M', '45.9,M', ','),
    sentence('GPGSA', 'A,3', '02,05,12,15,24,29,,,,,,', '2.0,1.2,1.6'),
  ].join('');
}

/** A GPS receiver that reports in NMEA 0183 once a second of wall time. */
export async function gps(line: DeviceLine): Promise<void> {
  // Ends when the cable is pulled out, since the write then rejects.
  for (let seconds = 0; ; seconds++) {
    const latitude = START.latitude + (KNOTS * seconds) / 3600 / 60; // A mile is a minute of arc.
    await line.write(report(new Date(), latitude, START.longitude));
    await sleep(1000 - (Date.now() % 1000));
  }
}
