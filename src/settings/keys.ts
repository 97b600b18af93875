import { LIMITS } from '../record/limits.js';
import { fold, nearest } from '../record/name-matching.js';
import { ATTACHABLE, type Values } from './settings.js';
import {
  BOOLEAN,
  COLOR_LIST,
  choice,
  DURATION,
  FILE_LIST,
  ID_LIST,
  LOCALE,
  NAME_LIST,
  PATH,
  PATIENCE,
  SECTION,
  SEVERITIES_FROM,
  SEVERITY_LIST,
  SIZE,
  someOf,
  type ValueType,
  verbatim,
  wholeNumber,
} from './value-types.js';

export const FIXED_KEYS: { readonly [Key in keyof Values]-?: ValueType<NonNullable<Values[Key]>> } = {
  'locale.user': LOCALE,
  'locale.support': LOCALE,
  console: SEVERITIES_FROM,
  'console.stdout': SEVERITY_LIST,
  'console.colors': COLOR_LIST,
  'log.dir': PATH,
  'log.keepDays': wholeNumber(1, 100_000, '1, 14, 365'),
  'log.keepSize': SIZE,
  'log.maxFileSize': SIZE,
  'log.compress': BOOLEAN,
  'log.sync': BOOLEAN,
  'text.file': PATH,
  'text.locale': LOCALE,
  'text.severities': SEVERITIES_FROM,
  'trail.size': wholeNumber(0, LIMITS.trailSize, `0 … ${LIMITS.trailSize}`),
  'sql.slow': PATIENCE,
  'sql.values': BOOLEAN,
  diagnose: BOOLEAN,
  'diagnose.time': DURATION,
  'diagnose.savepoints': BOOLEAN,
  attach: someOf(ATTACHABLE),
  'locals.include': FILE_LIST,
  'locals.exclude': FILE_LIST,
  suppress: ID_LIST,
  redact: NAME_LIST,
  watchdog: PATIENCE,
};

export const PROBE_KEYS = {
  in: SECTION,
  on: choice({ enter: 'enter', error: 'error' }, 'enter, error'),
  sql: verbatim('SELECT * FROM customers WHERE id = {{customerId}}'),
  command: verbatim('df -h'),
} as const;

export type Key =
  | { readonly type: 'fixed'; readonly name: keyof Values }
  | { readonly type: 'rule'; readonly section: string }
  | { readonly type: 'probe'; readonly probe: string; readonly field: keyof typeof PROBE_KEYS };

const FIXED_NAMES = Object.keys(FIXED_KEYS) as (keyof Values)[];
const PROBE_FIELDS = Object.keys(PROBE_KEYS) as (keyof typeof PROBE_KEYS)[];
/** Dots are dropped as well, so that `LOG_DIR` is `log.dir`. */
const squeeze = (key: string): string => fold(key).replaceAll('.', '');

export function parseKey(key: string): Key | undefined {
  const name = FIXED_NAMES.find((known) => squeeze(known) === squeeze(key));
  if (name) return { type: 'fixed', name };
  const [head = '', ...rest] = key.split('.').map((part) => part.trim());
  if (rest.includes('')) return undefined;
  if (fold(head) === 'trace') return { type: 'rule', section: rest.join('.') || '*' };
  const field = PROBE_FIELDS.find((known) => known === fold(rest.at(-1) ?? ''));
  if (fold(head) !== 'probe' || rest.length < 2 || !field) return undefined;
  return { type: 'probe', probe: rest.slice(0, -1).join('.'), field };
}

/** The valid key that an unknown one is closest to. */
export function nearestKey(key: string): string {
  const parts = key.split('.').filter((part) => part.trim() !== '');
  const candidates: string[] = [...FIXED_NAMES, `trace.${parts.slice(1).join('.') || '*'}`];
  for (const field of PROBE_FIELDS) candidates.push(`probe.${parts[1] ?? 'name'}.${field}`);
  // Far from every key, it is most likely a section that lacks its "trace.".
  const tolerance = Math.max(2, Math.floor(key.length / 3));
  const completed = FIXED_NAMES.find(
    (name) => squeeze(name).startsWith(squeeze(key)) || squeeze(name).endsWith(squeeze(key)),
  );
  return nearest(key, candidates, tolerance) ?? completed ?? `trace.${parts.join('.')}`;
}
