import type { Querying } from '../dialects/dialect.js';
import { FINDING } from '../finding.js';
import type { Inquiry } from '../rows/inquiry.js';
import { narrowed } from '../rows/relation.js';
import { nameRow, readPins } from '../rows/row-name.js';
import { hasValue, readRows } from '../rows/select.js';
import type { Feed } from '../rows/written-rows.js';
import { own } from '../syntax/fragment.js';

/** One WHEN clause of a MERGE would change a row of the target twice. */
export function* blameMergedTwice(inquiry: Inquiry, feeds: readonly Feed[]): Querying<true | undefined> {
  for (const { relation, old } of feeds.flatMap(({ rows }) => rows)) {
    if (!old || !relation.isExact) continue;
    const keys = old.source.keys.map((key) => key.sql);
    const [cells] =
      (yield* readRows(inquiry, { ...relation, groups: keys, having: [own('count(*) > 1')] }, keys, 1)) ?? [];
    const met = narrowed(relation, ...(cells ?? []).map((cell, at) => hasValue(inquiry, keys[at] ?? [], cell)));
    const names: string[] = [];
    for (const { pins } of (cells && (yield* readPins(inquiry, met, 2))) ?? [])
      names.push(inquiry.display.values((yield* nameRow(inquiry, met, pins)).keys));
    const [first, second] = names;
    if (!first || !second) continue;
    inquiry.found(FINDING.mergedTwice, { first, second });
    return true;
  }
  return undefined;
}
