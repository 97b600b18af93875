import { NOTE_TAKER } from '../table.js';
import type { Guard, ThrowSite, Variable } from './plan.js';

// All the code that the rewrite inserts. None of it has a line break, so line numbers stay. For example:
//
//   function label(order) {                   {let $tl_seen,$tl_at=0,$tl_1;try{
//     const address = order.address;
//     return address.city.toUpperCase();      ;$tl_1=address;$tl_at=1;return …
//   }                                         }catch($tl_e){try{$tl_note($tl_e,$tl_seen,7,$tl_at,order,$tl_1)}catch{}throw …}}

/** Every inserted name begins with this. A file that has it is left alone. */
export const PREFIX = '$tl_';
/** Node quotes the line that threw last, unless that holds these words. */
const UNQUOTED = '/*node-do-not-add-exception-line*/';

/** The outermost guard of a function also keeps the error that was noted last, so that the inner ones note it once. */
const isWanted = ({ unit, sites, isOutermost }: Guard): boolean =>
  unit.isRewritten && (sites.length > 0 || isOutermost);

export function opening(guard: Guard): string {
  if (!isWanted(guard)) return '';
  const mirrors = [...guard.slots.keys()].flatMap(
    (each) => (each !== 'this' && each.guard === guard && each.mirror) || [],
  );
  const names = [
    ...(guard.isOutermost ? ['$tl_seen'] : []),
    ...(guard.sites.length > 1 ? ['$tl_at=0'] : []),
    ...mirrors,
  ];
  return `${names.length > 0 ? `;let ${names};` : ';'}${guard.sites.length > 0 ? 'try{' : ''}`;
}

/** The inner `try` is for a full stack, and for a function that was sent as text to where there is no `$tl_note`. */
export function closing(guard: Guard): string {
  if (!isWanted(guard) || guard.sites.length === 0) return '';
  const values = [...guard.slots.keys()].map((each) =>
    each === 'this' ? each : each.guard === guard ? each.mirror : each.id.name,
  );
  const note = `$tl_note(${['$tl_e', '$tl_seen', guard.number, guard.sites.length > 1 ? '$tl_at' : 0, ...values]})`;
  return `}catch($tl_e){try{${note}}catch{}throw $tl_seen=$tl_e${UNQUOTED}}`;
}

/**
 * The assignments that go before a statement. A variable that never changes is mirrored once, after it is `declared`;
 * any other before each statement that reads it.
 */
export function marks(
  site: ThrowSite | undefined,
  declared: readonly Variable[],
  rootsOf: (site: ThrowSite) => Variable[],
): string[] {
  const changing = site ? rootsOf(site).filter((each) => each.isAssigned && each.guard === site.guard) : [];
  const mirrored = [...declared.filter((each) => !each.isAssigned), ...changing].filter((each) => each.mirror);
  const position = site?.guard.unit.isRewritten && site.index > 0 ? [`$tl_at=${site.index}`] : [];
  return [...new Set(mirrored.map(({ mirror, id }) => `${mirror}=${id.name}`)), ...position];
}

/** Follows the file's last line. A function is hoisted, so it is there even in a circle of imports. */
export function trailer(table: string): string {
  return `\n;function $tl_note(){globalThis.process[globalThis.Symbol.for('${NOTE_TAKER}')]($tl_note,${JSON.stringify(table)},arguments)}var $tl_value;`;
}
