import type { Fault, Querying } from '../dialects/dialect.js';
import { FINDING } from '../finding.js';
import { firstOf, type Inquiry } from '../rows/inquiry.js';
import { openQuery } from '../rows/query-rows.js';
import { type Relation, ungrouped } from '../rows/relation.js';
import { countRows } from '../rows/select.js';
import { changeFeeds, insertFeeds, mergeFeeds } from '../rows/writes.js';
import { type Feed, storedFeed } from '../rows/written-rows.js';
import { find, is, isQuery, nameLength, skip, statementsOf, withoutLocks } from '../syntax/clauses.js';
import { bound, nodesOf, parse, type Sql, sql, write } from '../syntax/fragment.js';
import { type Cte, splitWith } from '../syntax/query.js';
import { parseSchemaChange } from '../syntax/schema-change.js';
import { parseStatement, returnedBy } from '../syntax/statement.js';
import { tellBlockingRows } from '../upgrades/demands.js';
import { tellDrift } from '../upgrades/drift.js';
import { tellUncopiedRows } from '../upgrades/table-copy.js';
import { blameCheck, blameMisfit, blameNull, blamePartition, blameRaised } from './column-rules.js';
import { blame } from './culprit.js';
import { explainEmpty } from './empty-result.js';
import { blameExistingKey, uniquesMeant } from './existing-key.js';
import { findFailingClause } from './failing-clause.js';
import { blameForeignKey } from './foreign-key.js';
import { feedsOf } from './matches-error.js';
import { blameMergedTwice } from './merged-twice.js';
import { tellRaiser } from './raiser.js';
import { blameRepeatedKey } from './repeated-key.js';
import { searchSeveral } from './several-statements.js';
import { termsOf } from './term.js';

/** What a statement reads and writes. */
interface Work {
  readonly feeds: Feed[];
  readonly queries: Relation[];
}

/** The statements of a text, made ready for the search. Gives none if it cannot be read. */
function* admit(inquiry: Inquiry, text: Sql): Querying<Sql[]> {
  const statements = statementsOf(text);
  // If a text does not end where the scanner thinks, part of it would be taken for SQL.
  const { oddEscapes } = inquiry.dialect;
  const nodes = nodesOf(text);
  const hasEscapes = nodes.some(({ kind, source }) => kind === 'text' && source.includes('\\'));
  if (hasEscapes && oddEscapes && (yield* inquiry.read(oddEscapes))?.length !== 0) return [];
  // The body of a trigger or procedure has statements of its own.
  if (statements.some(([verb, ...rest]) => is(verb, 'CREATE') && rest.some((node) => is(node, 'BEGIN')))) return [];
  inquiry.display.notice(text);
  inquiry.skipsLocked = find(nodes, 'SKIP LOCKED') >= 0;
  yield* inquiry.screen(text);
  return statements.map(withoutLocks);
}

/** Takes a statement apart. A CTE that writes is a statement of its own, and is never run. */
function* openWork(inquiry: Inquiry, text: Sql, outer: readonly Cte[] = []): Querying<Work | undefined> {
  const statement = parseStatement(text);
  if (!statement) return undefined;
  const work: Work = { feeds: [], queries: [] };
  const ctes = [...outer];
  for (const cte of statement.ctes) {
    const writes = !isQuery(splitWith(cte.body).rest);
    if (writes) work.feeds.push(...((yield* openWork(inquiry, cte.body, ctes))?.feeds ?? []));
    const body = writes ? returnedBy(cte.body) : cte.body;
    if (body) ctes.push({ ...cte, body });
    else inquiry.avoid(cte.name);
  }
  if (statement.kind === 'query') work.queries.push(...(yield* openQuery(inquiry, statement.query, ctes)));
  else if (statement.kind === 'insert') work.feeds.push(...(yield* insertFeeds(inquiry, statement, ctes)));
  else if (statement.kind !== 'merge') work.feeds.push(...(yield* changeFeeds(inquiry, statement, ctes)));
  else work.feeds.push(...(yield* mergeFeeds(inquiry, statement, ctes)));
  return work;
}

/** Finds and tells what made a text fail, or says why it could not. `position` is the statement's index, if known. */
export function* diagnoseFailure(inquiry: Inquiry, text: Sql, fault: Fault, position?: number): Querying<void> {
  const statements = yield* admit(inquiry, text);
  const [statement = [], more] = statements;
  if (more) yield* searchSeveral(inquiry, statements, fault, (each) => diagnoseOne(inquiry, each, fault), position);
  else if (!(yield* diagnoseOne(inquiry, statement, fault))) inquiry.foundNothing();
}

/** False if it has said nothing. */
function* diagnoseOne(inquiry: Inquiry, given: Sql, fault: Fault): Querying<boolean> {
  const change = parseSchemaChange(given);
  if (fault.drift) yield* tellDrift(inquiry, given, fault.drift);
  else if (change) return yield* tellBlockingRows(inquiry, change, fault);
  else if (!(yield* tellRaiser(inquiry, given, fault)))
    return yield* diagnoseWork(inquiry, is(given[0], 'REFRESH') ? yield* queryOfView(inquiry, given) : given, fault);
  return true;
}

/** The query that a REFRESH MATERIALIZED VIEW runs. It does so as the view's owner, who must be the present user. */
function* queryOfView(inquiry: Inquiry, statement: Sql): Querying<Sql> {
  const rest = skip(statement, 'REFRESH', 'MATERIALIZED', 'VIEW', 'CONCURRENTLY');
  const name = bound(write(rest.slice(0, nameLength(rest))).trim());
  const [[definition] = []] =
    (yield* inquiry.read(sql`SELECT pg_get_viewdef(oid) FROM pg_class
      WHERE oid = to_regclass(CAST(${name} AS text)) AND pg_get_userbyid(relowner) = current_user`)) ?? [];
  const [query = []] = yield* admit(inquiry, parse(String(definition ?? ''), 'postgres'));
  return query;
}

function* diagnoseWork(inquiry: Inquiry, statement: Sql, fault: Fault): Querying<boolean> {
  const isCommit = is(statement[0], 'COMMIT', 'END', 'RELEASE') || find(statement, 'SET CONSTRAINTS') === 0;
  const work = isCommit ? { feeds: [], queries: [] } : yield* openWork(inquiry, statement);
  const isNotAtomic = is(statement[1], 'OR') && is(statement[2], 'FAIL', 'ROLLBACK');
  const isOneRow = ({ rows }: Feed): boolean => rows.length === 1 && rows[0]?.relation.joins.length === 0;
  const isEmpty = !work || (!isCommit && work.feeds.length + work.queries.length === 0);
  if (isEmpty || work.feeds.some((feed) => (isNotAtomic || feed.table.isNotAtomic) && !isOneRow(feed))) {
    inquiry.found(FINDING.beyond);
    return true;
  }
  if (yield* tellUncopiedRows(inquiry, work.feeds, fault)) return true;

  // On a table as it was before the transaction, a search among rows could name one that has been mended since.
  if (inquiry.hasLostAny) yield* openSubqueries(inquiry, statement);
  const canSearch = inquiry.stale.size === 0 || (yield* isOneRowEach(inquiry, work));
  const isMergedTwice = is(statement[0], 'MERGE') && inquiry.error?.message.includes('MERGE');
  try {
    if (canSearch && (yield* isMergedTwice ? blameMergedTwice(inquiry, work.feeds) : search(inquiry, work, fault)))
      return true;
    const lost = fault.kind === 'unique' ? work.feeds.find(({ table }) => inquiry.hasLost(table)) : undefined;
    if (lost && inquiry.stale.size === 0) inquiry.found(FINDING.takenInTransaction, { table: lost.table.name });
    return lost !== undefined || inquiry.stale.size > 0;
  } finally {
    if (inquiry.stale.size > 0) inquiry.found(FINDING.writesLost, { tables: [...inquiry.stale].join(', ') });
  }
}

/** Opening a query notes which of its tables have lost writes. */
function* openSubqueries(inquiry: Inquiry, statement: Sql): Querying<void> {
  for (const { inner } of nodesOf(statement)) if (inner && is(inner[0], 'SELECT')) yield* openQuery(inquiry, inner, []);
}

function* isOneRowEach(inquiry: Inquiry, { feeds, queries }: Work): Querying<boolean> {
  if (feeds.some(({ rows }) => rows.length > 1)) return false;
  for (const relation of [...queries, ...feeds.flatMap(({ rows }) => rows[0]?.relation ?? [])])
    if (((yield* countRows(inquiry, ungrouped(relation), 2)) ?? 2) > 1) return false;
  return true;
}

function* search(inquiry: Inquiry, { feeds, queries }: Work, fault: Fault): Querying<true | undefined> {
  // A function that the statement calls may raise any error, and the rule that it broke is about rows of its own.
  const found = inquiry.isInFunction ? undefined : yield* searchRules(inquiry, feeds, fault);
  if (found || !(['raised', 'tooLong', 'misfit'].includes(fault.kind) || inquiry.isInFunction)) return found;
  return (
    (yield* firstOf(feeds, (feed) => blameRaised(inquiry, feed))) ??
    (yield* firstOf(queries, function* (relation) {
      const culprit = yield* findFailingClause(inquiry, relation, termsOf(relation.items.map((item) => item.sql)));
      return culprit && (yield* blame(inquiry, culprit));
    }))
  );
}

function* searchRules(inquiry: Inquiry, feeds: readonly Feed[], fault: Fault): Querying<true | undefined> {
  const owner = fault.table && (yield* inquiry.table(fault.table));
  const stored = feedsOf(
    feeds.filter((feed) => !feed.isDelete),
    owner,
  );
  const fellows = (feed: Feed): Feed[] =>
    stored.filter((other) => other.table === feed.table && !other.rows[0]?.old === !feed.rows[0]?.old);
  switch (fault.kind) {
    case 'raised':
    case 'drift':
      return undefined;
    case 'tooLong':
    case 'misfit':
      return yield* firstOf(stored, (feed) => blameMisfit(inquiry, feed, fault));
    case 'null':
      return yield* firstOf(stored, (feed) => blameNull(inquiry, feed, fault));
    case 'check':
      return yield* firstOf(stored, (feed) =>
        fault.constraint ? blameCheck(inquiry, feed, fault) : blamePartition(inquiry, feed, owner ?? feed.table),
      );
    case 'foreignKey':
      return yield* blameForeignKey(inquiry, feeds, fault);
    case 'twice':
      return yield* firstOf(stored, (feed) =>
        firstOf(feed.arbiters ?? [], (key) => blameRepeatedKey(inquiry, fellows(feed), key, true)),
      );
    case 'unique': {
      if (owner && feeds.length === 0)
        return yield* firstOf(uniquesMeant(owner, fault), (key) =>
          blameRepeatedKey(inquiry, [storedFeed(inquiry, owner)], key),
        );
      return yield* firstOf(stored, (feed) =>
        firstOf(uniquesMeant(feed.table, fault, owner), function* (key) {
          return (
            (yield* blameExistingKey(inquiry, feed, key)) ?? (yield* blameRepeatedKey(inquiry, fellows(feed), key))
          );
        }),
      );
    }
  }
}

/** Tells why a query found nothing. */
export function* diagnoseEmpty(inquiry: Inquiry, text: Sql): Querying<void> {
  const [statement, more] = yield* admit(inquiry, text);
  const parsed = statement && !more ? parseStatement(statement) : undefined;
  if (parsed?.kind !== 'query' || parsed.ctes.some((cte) => !isQuery(splitWith(cte.body).rest))) return;
  try {
    if (yield* explainEmpty(inquiry, parsed.query, parsed.ctes)) return;
    if (inquiry.avoided !== undefined) inquiry.found(FINDING.hasEffects, { name: inquiry.avoided });
    else inquiry.found(FINDING.notEmptyNow);
  } finally {
    // On rows other than those that the query saw, another condition may get the blame.
    if (inquiry.stale.size > 0) {
      inquiry.findings.length = 0;
      inquiry.found(FINDING.emptyButLost, { tables: [...inquiry.stale].join(', ') });
    }
  }
}
