import { LETTERS } from '../record/characters.js';
import { REDACTED } from '../record/cut.js';
import { fold, matchesGlob } from '../record/name-matching.js';
import { BoundedCache } from '../runtime/bounded-cache.js';
import { isError } from '../runtime/errors.js';
import { COMMAND_SUSPECT, withoutOptionSecrets } from './command-line.js';
import { startsCause } from './failure-words.js';
import { withoutMarkedSecrets } from './http-bodies.js';
import { withoutQuotedValues } from './sql-values.js';

/**
 * Most count only at the end of a name, where they mean the thing itself: `accessToken` hides, `tokenCount` does not.
 */
const ALWAYS_HIDDEN =
  /password|passwd|passphrase|secret(?!ar)|authorization|(?:pwd|token|(?:api|access|private)keys?|cookies?|credentials?)$/;

/** A part of each name above, and the "@" of a URL with a password. */
const ALWAYS_SUSPECT = 'pass|pwd|secret|token|authoriz|(?:api|access|private)[-_ ]?key|cookie|credential|@';
const COLOR_SUSPECT = String.raw`\x1b|\\(?:u00|x)1b`;
const SHORTEST_LABEL = 'id=1'.length;
const SHORTEST_COMMAND = '--token x'.length;
/** An option, also just after a colour code; the end of an element; a command's `user/`. */
const OTHER_SEPARATOR = /\B-|\dm-|[<\s]["']?\w{0,64}\//;
const FIRST_FRAME = '\n    at ';
const SHORTEST_STACK = 100;
const LONGEST_PLAIN = 32;

// Every repetition below is bounded or cannot overlap its neighbour, so hostile text costs linear time.
/** A terminal's colour code, also as JSON writes it. */
const COLOR_CODE = new RegExp(String.raw`(?:${COLOR_SUSPECT})(?:\[[\d;:?]{0,64}[A-Za-z]|\(B)`, 'g');
const URL_PASSWORD = /(:\/\/[^\s:/]{0,256}:)(?!\d{1,5}(?:[/?#\s]|$))[^\s"<>]{1,2048}(?=@)/g;
/** `name=`, `name: `, `"name":`, `user[name]=`, `API key:` and PostgreSQL's `(name)=`. */
const LABEL = new RegExp(
  String.raw`(?<![${LETTERS}\d_-])([${LETTERS}_][${LETTERS}\d_-]{0,63}(?: [Kk]ey)?)(?:\\?["')\]])?[ \t]{0,8}(?:=>|[=:])[ \t]{0,8}`,
  'g',
);
/** In quotes, in escaped quotes (JSON inside JSON), or in brackets. The groups hold what opens it. */
const ENCLOSED_VALUE = /(")(?:[^"\\\n]|\\.)*|(\\")[^"\n]*|(')[^'\n]*|(\()[^)\n]*|(»)[^«\n]*|(«)[^»\n]*/y;
/** A word and any groups of digits after it, as in a card number. An SQL parameter mark is no value. */
const BARE_VALUE = /(?!(?:\$\d{1,3}|\?)(?![^\s,);]))(?:(?:bearer|basic) +)?[^\s&;"']+(?: \d[^\s&;"']*)*/iy;
const REST_OF_LINE = /[^\r\n]+/y;

/** Decides which names hide their values, and takes secrets out of running text. */
export class Redactor {
  readonly #hidden: BoundedCache<boolean>;
  /** A text without any of these words needs no closer look. Measured: that is a quarter of the cost of an error. */
  readonly #suspect: RegExp;
  /** A run of errors from one place has the same frames, and those are most of an error's text. */
  #lastFrames = { given: '', safe: '' };

  /** `patterns` add to the names that are always hidden. */
  constructor(patterns: readonly string[] = []) {
    const globs = patterns.map(fold);
    this.#suspect = new RegExp(
      [ALWAYS_SUSPECT, COMMAND_SUSPECT, COLOR_SUSPECT, ...globs.map(suspectPart)].join('|'),
      'i',
    );
    const isHidden = (name: string): boolean =>
      ALWAYS_HIDDEN.test(name) || globs.some((glob) => matchesGlob(glob, name));
    this.#hidden = new BoundedCache((name) => {
      const whole = fold(name);
      return (
        isHidden(whole) || (whole.includes('.') && [whole.replaceAll('.', ''), ...whole.split('.')].some(isHidden))
      );
    });
  }

  /** Whether the value under this name must not be logged. Each part of a dotted name counts. */
  hides(name: string): boolean {
    return this.#hidden.get(name);
  }

  /** Whether a value put between these two texts would be scrubbed, as after `password=`. */
  hidesBetween(before: string, after: string): boolean {
    const isInUrl = before === ':' && after.startsWith('@');
    return isInUrl || !this.scrub(`${before}\u0001${after}`).includes('\u0001');
  }

  /** Whether a value says why something failed, and so is shown even after a label such as `token: `. */
  isCause(value: unknown): boolean {
    return typeof value === 'string' ? startsCause(value, 0) : isError(value);
  }

  /** Replaces passwords in URLs and command lines, whatever follows a hidden name, and withheld SQL values. */
  scrub(given: string): string {
    if (given.length < SHORTEST_LABEL || isPlainWords(given)) return withoutQuotedValues(given);
    const text = withoutQuotedValues(given);
    const start = text.length < SHORTEST_STACK ? -1 : text.indexOf(FIRST_FRAME);
    if (start < 0) return this.#withoutSecrets(text);
    const head = text.slice(0, start);
    const frames = text.slice(start);
    if (frames !== this.#lastFrames.given) this.#lastFrames = { given: frames, safe: this.#withoutSecrets(frames) };
    const safeHead = this.#withoutSecrets(head);
    const last = this.#lastFrames;
    return safeHead === head && last.safe === last.given ? text : safeHead + last.safe;
  }

  #withoutSecrets(text: string): string {
    if (!hasSeparator(text) || !this.#suspect.test(text)) return text;
    const hides = (name: string): boolean => this.hides(name);
    // A colour code may stand anywhere, even inside a name. A text with a secret loses its colours.
    const plain = text.replace(COLOR_CODE, '');
    let result = plain.includes('://') && plain.includes('@') ? plain.replace(URL_PASSWORD, `$1${REDACTED}`) : plain;
    result = this.#withoutLabelled(withoutMarkedSecrets(withoutOptionSecrets(result, hides), hides));
    return result === plain ? text : result;
  }

  #withoutLabelled(source: string): string {
    let result = '';
    let copied = 0;
    LABEL.lastIndex = 0;
    for (let label = LABEL.exec(source); label; label = LABEL.exec(source)) {
      const name = label[1] as string;
      const value = this.hides(name) ? valueAfter(name, source, LABEL.lastIndex) : null;
      if (!value || (label[0].endsWith(': ') && startsCause(source, value.index))) continue;
      result += source.slice(copied, value.index) + value.slice(1).join('') + REDACTED;
      copied = value.index + value[0].length;
      LABEL.lastIndex = copied;
    }
    return copied === 0 ? source : result + source.slice(copied);
  }
}

/**
 * A short text without `:`, `=`, `-` or `/`, as most values are. Measured: one loop is twice as fast as four searches.
 */
function isPlainWords(text: string): boolean {
  if (text.length > LONGEST_PLAIN) return false;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code <= 61 && (code === 58 || code === 61 || code === 45 || code === 47)) return false;
  }
  return true;
}

/** Whether a text may hold a secret at all. Measured: `includes` first halves the time for most values. */
function hasSeparator(text: string): boolean {
  if (text.includes(':') || text.includes('=')) return true;
  return text.length >= SHORTEST_COMMAND && (text.includes('-') || text.includes('/')) && OTHER_SEPARATOR.test(text);
}

function valueAfter(name: string, text: string, position: number): RegExpExecArray | null {
  // These headers, and a structure, hold several words that are all secret.
  const isSeveralWords =
    /authorization|cookie/i.test(name) || /^(?:\{|\[(?!redacted\]))/.test(text.slice(position, position + 10));
  const bare = isSeveralWords ? REST_OF_LINE : BARE_VALUE;
  ENCLOSED_VALUE.lastIndex = position;
  bare.lastIndex = position;
  return ENCLOSED_VALUE.exec(text) ?? bare.exec(text);
}

/** What every name that fits a glob must contain. Where that is hard to say, the empty pattern suspects all. */
function suspectPart(glob: string): string {
  const longest = glob.split('*').reduce((a, b) => (b.length > a.length ? b : a));
  return /^[a-z\d]+$/.test(longest) ? [...longest].join('[-_]{0,2}') : '';
}
