// The core as the other entry points see it. It is built into one file, which all of them load, so that its state
// exists once. Their code imports the core through this file alone.

export { asText } from './catalog/template.js';
export { commonOptions, type Destination, showingFindings } from './destinations/destination.js';
export * from './index.js';
export { PROBE_LIMITS, type ProbeControl } from './probes/probe-runner.js';
export { notOneQuery, type ProbeDatabase, type Rows } from './probes/sql-probe.js';
export { asEscape } from './record/characters.js';
export { cutText, REDACTED } from './record/cut.js';
export { matchesGlob } from './record/name-matching.js';
export { causeOf, codeOf, TLG } from './record/problem.js';
export {
  type Fields,
  isFields,
  isRank,
  type LocalsFrame,
  type LocalValue,
  setField,
  type Value,
} from './record/record.js';
export { severityOf } from './record/severity.js';
export { attempt } from './runtime/attempt.js';
export { BoundedCache } from './runtime/bounded-cache.js';
export { isError } from './runtime/errors.js';
export type { Place } from './runtime/frame.js';
export { noteOwnCode } from './runtime/own-code.js';
export { COLUMN_ON_DISK, type ColumnOnDisk } from './runtime/source-places.js';
export { captureStack, programFrames, type Stack } from './runtime/stack.js';
export { requireStackRoom } from './runtime/stack-room.js';
export { clearTimeout, nextTick, queueMicrotask, setImmediate, setTimeout } from './runtime/timers.js';
export { VERSION } from './runtime/version.js';
export { Redactor } from './secrets/redactor.js';
export { maskForError, quotedColumns, showOnlyBound, withholdFrom } from './secrets/sql-values.js';
export { ATTACHABLE, type Attachable } from './settings/settings.js';
export { literalsOf, textOf } from './sql/literals.js';
export { type Dialect, isCode, type Syntax, scan, type Token, type TokenKind } from './sql/scanner.js';
export { namesSecret, oneLine, withheldLiterals, withoutLiterals } from './sql/shown-text.js';
export { attached } from './tracing/attachment.js';
export { startSettings } from './tracing/configuration.js';
export type { PoolState, Wait, WaitDetails } from './tracing/hangs/waits.js';
export {
  accessTo,
  type ErrorListener,
  type ErrorWatcher,
  type LogAccess,
  type LoggedError,
  type OpenRecord,
  type WatchedError,
} from './tracing/integration.js';
export { Section, type SectionObserver, unitOf } from './tracing/section.js';
export type { Site } from './tracing/site.js';
export { START_VARIABLE } from './tracing/start.js';
export { TraceLog } from './tracing/trace-log.js';
export type { Copy, LineValues } from './tracing/trail.js';
export { errorMessageOf } from './values/error-fields.js';
export { inertCopy, sketchOf, sketchOfText } from './values/inert-copy.js';
export { smallCopy } from './values/small-copy.js';
export { Snapshot } from './values/snapshot.js';
export { ERROR_LINKS, wrappedErrors } from './values/wrapped-errors.js';
export { localsMessage } from './views/locals.js';
