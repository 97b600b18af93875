import { SIZES, STARTS, WORKS } from './locals.js';
import { MARKS, SERVICES } from './service.js';
import { QUERIES } from './sql.js';

const TITLES = {
  line: 'Trace line, three variables',
  lineFn: 'The same inside an `fn`',
  catalog: 'Trace line through a catalog id, in French',
  nested: 'Nested object of 20 fields',
  error: 'Error with ten variables',
  errorFn: 'The same inside an `fn`',
  trail: 'Level 0 call, trail on',
  trailFn: 'The same inside an `fn`',
  record: '`withVars` around an async record, one level 0 call',
  silent: 'Level 0 call, `trail.size=0`',
  isOn: '`isTraceOn()`',
  addVar: '`addVar`',
  task: 'Async task, three steps, ten level 0 calls',
  start: 'Import, open, first record, exit',
  view: '`view` of 1,000,000 records in another locale',
};

const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
const short = (number) => String(Number(number.toPrecision(3)));
const spread = (figures, unit = '×') =>
  `${short(median(figures))}${unit} (${short(Math.min(...figures))}–${short(Math.max(...figures))})`;

/** A library's fastest set-up for a piece of work. */
function best(samples, work, library) {
  const variants = Object.entries(samples[work] ?? {}).filter(([contender]) => contender.startsWith(library));
  const summaries = variants.map(([contender, runs]) => {
    const times = runs.map(({ time }) => time);
    const variant = variants.length > 1 ? contender.split(':')[1] : undefined;
    return {
      variant,
      time: median(times),
      low: Math.min(...times),
      high: Math.max(...times),
      peakMb: median(runs.map(({ peakMb }) => peakMb)),
    };
  });
  return summaries.sort((a, b) => a.time - b.time)[0];
}

function cell(result, work) {
  if (!result) return '';
  const [unit, scale] = work === 'start' ? ['ms', 1] : result.time >= 1000 ? ['µs', 1000] : ['ns', 1];
  const [time, low, high] = [result.time, result.low, result.high].map((value) => short(value / scale));
  return `${time} ${unit} (${low}–${high})${result.variant ? `, ${result.variant}` : ''}`;
}

function printTable(header, rows) {
  if (rows.length === 0) return;
  for (const cells of [header, header.map(() => '---'), ...rows]) console.log(`| ${cells.join(' | ')} |`);
  console.log();
}

/** Prints the service's table, and gives its targets. */
function printService(rounds) {
  const middle = (figure) => median(rounds.map(figure));
  const cpu = (round, name) => round[name].at(-1).microseconds;
  const costs = (name, base) => rounds.map((round) => cpu(round, name) / cpu(round, base));
  const warm = (round, name) => cpu(round, name) - round[name][0].microseconds;
  const mb = (name, kind) => MARKS.map((_, mark) => middle((round) => round[name][mark][kind]) / 2 ** 20);
  const marks = MARKS.map((mark) => mark.toLocaleString('en')).join(' and ');
  printTable(
    ['Service', 'CPU time of a request', 'To untraced', 'Between the marks', `RSS after ${marks}`, 'Heap after GC'],
    Object.entries(SERVICES).map(([name, { title }]) => [
      title,
      `${short(middle((round) => cpu(round, name)) / MARKS.at(-1))} µs`,
      name === 'untraced' ? '' : spread(costs(name, 'untraced')),
      name === 'untraced' ? '' : spread(rounds.map((round) => warm(round, name) / warm(round, 'untraced'))),
      ...['rss', 'heap'].map((kind) => `${mb(name, kind).map(short).join(', ')} MB`),
    ]),
  );
  const added = (kind) => mb('tracelog', kind).map((size, mark) => size - mb('untraced', kind)[mark]);
  const [rss, growth] = [Math.max(...added('rss')), added('heap').at(-1) - added('heap')[0]];
  const cost = (base) => median(costs('tracelog', base));
  return [
    ['Service', cost('untraced'), 'at most 1.25× its untraced CPU time', cost('untraced') <= 1.25],
    ...['sentry', 'sentryTracing', 'opentelemetry'].map((peer) => [
      'Service',
      cost(peer),
      `less CPU time than under ${SERVICES[peer].title}`,
      cost(peer) < 1,
    ]),
    ['Service', rss, 'at most 40 MB more RSS than untraced', rss <= 40, ' MB'],
    // Half a megabyte is 58 bytes a request, and within what compiled code adds.
    ['Service', growth, 'the added heap grows by less than 0.5 MB between the marks', growth < 0.5, ' MB'],
  ];
}

/** Prints the three tables of locals, and gives their targets. */
function printLocals(samples) {
  const listed = (kind, table) =>
    Object.entries(table).map(([name, entry]) => ({ ...entry, rounds: samples[`${kind}:${name}`] }));
  const [works, starts, sizes] = [listed('work', WORKS), listed('start', STARTS), listed('size', SIZES)];
  const plain = (rounds, time) => `${short(median(rounds.map((round) => round.plain[time])))} ms`;
  const costs = (rounds, name) => rounds.map((round) => round[name].cpuMs / round.plain.cpuMs);
  const added = (rounds, name, time) => rounds.map((round) => Math.round(round[name][time] - round.plain[time]));
  const rates = (rounds) => rounds.map(({ mb, ms }) => (1000 * mb) / ms);
  const tracers = ['tracelog', 'sentry'];
  printTable(
    ['CPU time with locals', 'Plain', 'TraceLog', 'Sentry'],
    works.map(({ title, rounds }) => [
      title,
      plain(rounds, 'cpuMs'),
      ...tracers.map((name) => spread(costs(rounds, name))),
    ]),
  );
  printTable(
    [
      'Start with a warm cache',
      'Plain, CPU',
      'TraceLog adds',
      'Sentry adds',
      'Plain, clock',
      'TraceLog adds',
      'Sentry adds',
    ],
    starts.map(({ title, rounds }) => [
      title,
      ...['cpuMs', 'clockMs'].flatMap((time) => [
        plain(rounds, time),
        ...tracers.map((name) => spread(added(rounds, name, time), ' ms')),
      ]),
    ]),
  );
  printTable(
    ['Rewriting with a cold cache', 'CPU time', 'Rate'],
    sizes.map(({ title, rounds }) => [
      title,
      `${short(median(rounds.map(({ ms }) => ms)) / 1000)} s`,
      spread(rates(rounds), ' MB/s'),
    ]),
  );
  return [
    ...works.map(({ title, rounds, most }) => {
      const cost = median(costs(rounds, 'tracelog'));
      return [title, cost, `at most ${most}× its plain CPU time`, cost <= most];
    }),
    ...starts.map(({ title, rounds }) => {
      const ms = median(added(rounds, 'tracelog', 'cpuMs'));
      return [`Start: ${title}`, ms, 'at most 150 ms more CPU time', ms <= 150, ' ms'];
    }),
    ...sizes.map(({ title, rounds }) => {
      const rate = median(rates(rounds));
      return [`Rewriting ${title}`, rate, 'at least 1 MB/s', rate >= 1, ' MB/s'];
    }),
  ];
}

export function printResults(samples) {
  const of = (work, library = 'tracelog') => best(samples, work, library);
  const works = Object.keys(TITLES).filter((work) => samples[work]);
  const names = { tracelog: 'TraceLog', pino: 'pino', winston: 'winston', logtape: 'LogTape' };
  const libraries = Object.keys(names).filter((library) => works.some((work) => of(work, library)));
  printTable(
    ['Work', ...libraries.map((library) => names[library])],
    works.map((work) => [TITLES[work], ...libraries.map((library) => cell(of(work, library), work))]),
  );
  if (of('line', 'floor'))
    console.log(`Floor (read the clock, copy a finished line to a buffered file): ${cell(of('line', 'floor'))}`);
  if (of('record', 'floor'))
    console.log(`Floor of \`withVars\` (a context, a watched promise, the clock): ${cell(of('record', 'floor'))}`);
  if (of('start', 'node')) console.log(`Node alone starts and exits in ${cell(of('start', 'node'), 'start')}`);
  if (of('task', 'pino:sync'))
    console.log(`The async task with pino's sync destination: ${cell(of('task', 'pino:sync'))}`);
  console.log();

  const drivers = Object.keys(QUERIES).filter((driver) => samples[driver]);
  const costs = (driver, contender) => samples[driver].all.map((times) => times[contender] / times.untraced);
  printTable(
    ['CPU time of a query', 'Untraced', 'TraceLog', 'TraceLog inside an `fn`', 'OpenTelemetry'],
    drivers.map((driver) => [
      QUERIES[driver].title,
      `${short(median(samples[driver].all.map(({ untraced }) => untraced)) / 1000)} µs`,
      ...['tracelog', 'tracelog-fn', 'opentelemetry'].map((contender) => spread(costs(driver, contender))),
    ]),
  );

  const serviceTargets = samples.service ? printService(samples.service.all) : [];
  const localsTargets = samples.locals ? printLocals(samples.locals) : [];

  const rate = (work, peerWork = work) => of(peerWork, 'pino')?.time / of(work)?.time;
  const atLeast = (title, ratio, target, unit) => [title, ratio, `at least ${target}× ${unit}`, ratio >= target];
  const atMost = (title, ratio, target, unit) => [title, ratio, `at most ${target}× ${unit}`, ratio <= target];
  const scaling = (title, small, large) => [
    atMost(`Ten times the records, ${title}: time`, (10 * of(large)?.time) / of(small)?.time, 11, 'the time'),
    atMost(
      `Ten times the records, ${title}: peak memory (${short(of(small)?.peakMb ?? 0)} MB, then ${short(of(large)?.peakMb ?? 0)} MB)`,
      of(large)?.peakMb / of(small)?.peakMb,
      1.2,
      'the memory',
    ),
  ];
  const targets = [
    atLeast(TITLES.line, rate('line'), 7, "pino's rate"),
    atLeast(TITLES.lineFn, rate('lineFn', 'line'), 7, "pino's rate"),
    atLeast(TITLES.catalog, rate('catalog'), 3, "pino's rate"),
    atLeast(TITLES.nested, rate('nested'), 1, "pino's rate"),
    ...['error', 'errorFn'].map((work) =>
      atLeast(TITLES[work], rate(work, 'error'), 1.2, "the rate of pino's sync destination"),
    ),
    ...['trail', 'trailFn'].map((work) =>
      atLeast(TITLES[work], rate(work, 'line'), 20, 'the rate of a written pino record'),
    ),
    atLeast(TITLES.record, rate('record'), 1, 'the rate of a pino child in AsyncLocalStorage; aim 1.5×'),
    ...drivers.flatMap((driver) => [
      atMost(QUERIES[driver].title, median(costs(driver, 'tracelog')), 1.2, 'its untraced CPU time; aim 1.1×'),
      atMost('The same inside an `fn`', median(costs(driver, 'tracelog-fn')), 1.2, 'its untraced CPU time; aim 1.1×'),
    ]),
    ...serviceTargets,
    ...localsTargets,
    ...['silent', 'isOn', 'addVar'].map((work) =>
      atMost(TITLES[work], 1 / rate(work), 2, 'the time of a disabled pino call'),
    ),
    atMost(TITLES.start, of('start')?.time / (of('start', 'pino')?.time + 40), 1, "pino's time plus 40 ms"),
    atLeast(TITLES.view, rate('view'), 5, "pino-pretty's rate"),
    ...scaling('writing', 'line1', 'line10'),
    ...scaling('reading', 'view', 'view10'),
  ];
  printTable(
    ['Work', 'Target', 'Measured', 'Result'],
    targets
      .filter(([, ratio]) => !Number.isNaN(ratio))
      .map(([title, ratio, target, met, unit = '×']) => [
        title,
        target,
        short(ratio) + unit,
        met ? 'met' : '**missed**',
      ]),
  );
}
