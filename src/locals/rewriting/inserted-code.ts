import { NOTE_TAKER } from '../table.js';
import type { Guard, ThrowSite, Variable } from './plan.js';
import { isRead } from './slots.js';

// All the code that the rewrite inserts. None of it has a line break, so line numbers stay. For example:
//
//   function label(order) {                   {let $tl_seen,$tl_at=0,$tl_1;try{
//     const address = order.address;
//     return address.city.toUpperCase();      ;$tl_1=address;$tl_at=1;return …
//   }                                         }catch($tl_e){try{$tl_note([$tl_e,$tl_seen,7,$tl_at,order,$tl_1])}catch{}throw …}}

/** Node quotes the line that threw last, unless that holds these words. */
const UNQUOTED = '/*node-do-not-add-exception-line*/';

/** The outermost guard of a function also keeps the error that was noted last, so that the inner ones note it once. */
const isWanted = ({ unit, sites, isOutermost }: Guard): boolean =>
  unit.isRewritten && (sites.length > 0 || isOutermost);

export function opening(guard: Guard): string {
  if (!isWanted(guard)) return '';
  const names = [
    ...(guard.isOutermost ? ['$tl_seen'] : []),
    ...(guard.sites.length > 1 ? ['$tl_at=0'] : []),
    ...guard.mirrored.map(({ mirror }) => mirror),
  ];
  return `${names.length > 0 ? `;let ${names};` : ';'}${guard.sites.length > 0 ? 'try{' : ''}`;
}

/** The inner `try` is for a full stack, and for a function that was sent as text to where there is no `$tl_note`. */
export function closing(guard: Guard): string {
  if (!isWanted(guard) || guard.sites.length === 0) return '';
  const values = [...guard.slots.keys()].map((each) =>
    each === 'this' ? each : each.guard === guard ? each.mirror : each.id.name,
  );
  // Each argument of a call takes room in the function's frame, even if the call is never made. An array's items take none.
  const note = `$tl_note([${['$tl_e', '$tl_seen', guard.number, guard.sites.length > 1 ? '$tl_at' : 0, ...values]}])`;
  return `}catch($tl_e){try{${note}}catch{}throw $tl_seen=$tl_e${UNQUOTED}}`;
}

const mirroring = ({ mirror, id }: Variable): string => `${mirror}=${id.name}`;

/** The assignments that renew the mirrors of the changing variables which a site reads. */
export function renewals(site: ThrowSite): string[] {
  return site.guard.mirrored.filter((each) => each.isAssigned && isRead(each, site)).map(mirroring);
}

/**
 * The assignments that go before a statement. A variable that never changes is mirrored once, after it is `declared`;
 * any other before each statement that reads it. A mirror lets go of its object when the variable does.
 */
export function marks(site: ThrowSite | undefined, declared: readonly Variable[]): string[] {
  const fixed = declared.filter((each) => each.mirror && !each.isAssigned).map(mirroring);
  if (!site) return fixed;
  const cleared = site.cleared.filter((each) => each.mirror && each.guard?.unit === site.guard.unit);
  const position = site.index > 0 ? [`$tl_at=${site.index}`] : [];
  return [...fixed, ...cleared.map(({ mirror }) => `${mirror}=null`), ...renewals(site), ...position];
}

/** Follows the file's last line. A function is hoisted, so it is there even in a circle of imports. */
export function trailer(table: string): string {
  return `\n;function $tl_note(values){globalThis.process[globalThis.Symbol.for('${NOTE_TAKER}')]($tl_note,${JSON.stringify(table)},values)}var $tl_value;`;
}
