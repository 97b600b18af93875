import { hostname } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { layered, type TextSource } from '../catalog/catalog.js';
import { loadCatalogs } from '../catalog/catalog-directory.js';
import { OWN_MESSAGES } from '../catalog/own-messages.js';
import { DEFAULT_CONSOLE } from '../destinations/configured.js';
import { type RetentionPolicy, retentionPolicy } from '../logfile/prune.js';
import type { WriterOptions } from '../logfile/writer.js';
import { pidNamespace } from '../logfile/writer-liveness.js';
import { refusal } from '../probes/support-probe.js';
import { parseLocale } from '../properties/locale.js';
import { type Problem, TLG } from '../record/problem.js';
import { FORMAT, type LogRecord } from '../record/record.js';
import { PINO_LEVEL } from '../record/severity.js';
import { VERSION } from '../runtime/version.js';
import { describeSettings, type SettingsText } from '../settings/describe-settings.js';
import type { ParsedSettings } from '../settings/parse-settings.js';
import type { Settings, Values } from '../settings/settings.js';
import { SettingsFile } from '../settings/settings-file.js';
import { systemLocale, systemTimeZone } from '../settings/system.js';
import { Wording } from './message.js';
import { type RunOptions, runOptions, type TraceLogOptions } from './options.js';

const MOST_CATALOG_PROBLEMS = 100;

/** The properties file, the program's arguments and the system's defaults, put together. */
export interface Configuration {
  /** With the refused probes taken out. */
  readonly settings: Settings;
  readonly described: SettingsText;
  readonly wording: Wording;
  readonly writer: WriterOptions;
  readonly retention: RetentionPolicy;
  readonly problems: readonly Problem[];
}

export function configure(
  { settings, problems }: ParsedSettings,
  options: RunOptions,
  texts: TextSource,
): Configuration {
  const { values } = settings;
  const asked = options.locale ? parseLocale(String(options.locale)) : undefined;
  const locale = values['locale.user'] ?? asked ?? systemLocale();
  const logDir = resolve(dirname(options.properties), values['log.dir'] ?? options.logDir);
  const refusals = settings.probes.map((probe) =>
    refusal(probe, options.allowProbes ?? {}, basename(options.properties)),
  );
  const probes = settings.probes.filter((_, index) => !refusals[index]);
  const inForce = {
    ...values,
    'locale.user': locale,
    'log.dir': values['log.dir'] ?? logDir,
    console: values.console ?? (options.isStandIn ? [] : DEFAULT_CONSOLE),
  };

  const found = [...problems, ...refusals.filter((problem) => problem !== undefined)];
  if (options.locale && !asked && !values['locale.user'])
    found.push({ id: TLG.badLocaleOption, vars: { value: String(options.locale) } });
  return {
    settings: { ...settings, probes, values: options.isStandIn ? { console: [], ...values } : values },
    described: describeSettings({ ...settings, probes, values: inForce }),
    wording: new Wording(texts, locale, values),
    writer: {
      directory: join(logDir, options.program),
      maxFileSize: values['log.maxFileSize'] ?? Infinity,
      sync: values['log.sync'],
    },
    retention: retentionPolicy(values),
    problems: found,
  };
}

/** TraceLog's own texts, and the program's over them. */
export function loadTexts({ messages, messagesNamed, isStandIn }: RunOptions): {
  texts: TextSource;
  locales: string[];
  problems: Problem[];
} {
  if (isStandIn) return { texts: OWN_MESSAGES, locales: [], problems: [] };
  const { catalog, problems } = loadCatalogs(messages);
  // A `./messages` that nobody named and that holds no id is missing, or belongs to something else.
  const isForeign = !messagesNamed && catalog.ids().length === 0;
  const relevant = problems.filter(
    ({ id }) => !isForeign || id === TLG.badJson || id === TLG.savedAsText || id === TLG.fileTooLarge,
  );
  const shown = relevant.slice(0, MOST_CATALOG_PROBLEMS);
  if (relevant.length > shown.length)
    shown.push({ id: TLG.moreProblems, vars: { file: messages, more: relevant.length - shown.length } });
  return { texts: layered(OWN_MESSAGES, catalog), locales: catalog.locales(), problems: shown };
}

/** The part of a `run` record that stays the same for the whole run. */
export function describeRun(program: string, locales: string[], time: number): LogRecord {
  // The id tells runs apart and guards nothing, so it is not worth loading node:crypto for.
  const random = Math.floor(Math.random() * 2 ** 48);
  return {
    time,
    level: PINO_LEVEL.I,
    kind: 'run',
    format: FORMAT,
    run: random.toString(16).padStart(12, '0'),
    program,
    pid: process.pid,
    host: hostname(),
    pidNamespace: pidNamespace(),
    timeZone: systemTimeZone(),
    locales,
    versions: { tracelog: VERSION, node: process.versions.node, platform: `${process.platform}-${process.arch}` },
  };
}

/** The values that a log with these arguments would start with. No log is opened. */
export function startSettings(program: string, logDir: string | undefined, options: TraceLogOptions): Values {
  const { properties, propertiesNamed } = runOptions(program, logDir, options);
  return new SettingsFile(properties, propertiesNamed).load().settings.values;
}
