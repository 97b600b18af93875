import type { TraceLevel } from '../settings/rule.js';
import type { Details } from './message.js';
import type { Scope } from './scope.js';
import type { Section } from './section.js';
import type { LineValues } from './trail.js';

/** A place in the program at one moment. */
export interface Site {
  /** For the log's own use, when the site is handed back to it. */
  readonly scope: Scope;
  readonly section: Section;
  /** The same object throughout one `withVars` call. */
  readonly record: { readonly ended: boolean } | undefined;
  readonly variables: Pick<Scope['variables'], 'names' | 'size' | 'get'>;
  level(): TraceLevel;
  /** A trace line: logged from level 1, and otherwise kept in the trail. */
  trace(id: string, values: LineValues): void;
  /**
   * A message that is always logged, with the variables. An E takes the trail, and is not logged again as it escapes.
   */
  log(id: string, details: Details): void;
}
