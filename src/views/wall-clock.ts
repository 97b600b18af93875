import { steadySpan } from '../logfile/local-day.js';
import { BoundedCache } from '../runtime/bounded-cache.js';

const DAY_MS = 86_400_000;

/** Times as the clock on the wall showed them where a run took place. */
export class WallClock {
  static readonly #clocks = new BoundedCache((zone) => new WallClock(zone), 64);
  readonly #zone: string;
  readonly #longDates = new BoundedCache((request) => longDate(request), 64);
  #offsets: Intl.DateTimeFormat | undefined;
  #span = { from: 0, until: 0 };
  #offset = 0;
  #second = Number.NaN;
  #secondText = '';

  private constructor(zone: string) {
    this.#zone = zone;
  }

  /** Without a zone, this machine's. */
  static of(zone: string | undefined): WallClock {
    return WallClock.#clocks.get(zone ?? '');
  }

  /** The time moved by the zone's offset, so that its UTC fields read as the local ones. */
  local(time: number): number {
    if (time < this.#span.from || time >= this.#span.until) {
      this.#span = steadySpan(time);
      this.#offset = this.#offsetAt(time);
    }
    return time + this.#offset;
  }

  /** Days since the epoch: cheap to compare. */
  day(time: number): number {
    return Math.floor(this.local(time) / DAY_MS);
  }

  /** `YYYY-MM-DD`. */
  date(time: number): string {
    return new Date(this.local(time)).toISOString().slice(0, 10);
  }

  longDate(time: number, locale: string): string {
    return this.#longDates.get(`${locale} ${this.day(time)}`);
  }

  /** `HH:MM:SS`. */
  seconds(time: number): string {
    const second = Math.floor(time / 1000);
    if (second !== this.#second) {
      this.#second = second;
      this.#secondText = new Date(this.local(time)).toISOString().slice(-13, -5);
    }
    return this.#secondText;
  }

  /** `HH:MM:SS.mmm`. */
  time(time: number): string {
    return `${this.seconds(time)}.${String(1000 + Math.floor(time - this.#second * 1000)).slice(1)}`;
  }

  /** A time, with its date if that is not the date of `beside`. */
  moment(time: number, beside: number): string {
    return `${this.day(time) === this.day(beside) ? '' : `${this.date(time)} `}${this.time(time)}`;
  }

  #offsetAt(time: number): number {
    if (this.#zone === '') return -new Date(time).getTimezoneOffset() * 60_000;
    try {
      this.#offsets ??= new Intl.DateTimeFormat('en', { timeZone: this.#zone, timeZoneName: 'longOffset' });
    } catch {
      // A zone that this Node does not know.
      return 0;
    }
    const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d\d):(\d\d)/.exec(this.#offsets.format(time)) ?? [];
    return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
  }
}

function longDate(request: string): string {
  const [locale, day] = request.split(' ');
  return new Intl.DateTimeFormat(locale, { dateStyle: 'full', timeZone: 'UTC' }).format(Number(day) * DAY_MS);
}

/** A duration in units that read the same in every locale. */
export function formatDuration(ms: number, locale: string): string {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  if (ms < 60_000) return `${(ms / 1000).toLocaleString(locale, { maximumFractionDigits: 1 })} s`;
  const minutes = Math.floor(ms / 60_000);
  if (minutes < 60) return `${minutes} min ${Math.floor(ms / 1000) % 60} s`;
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}
