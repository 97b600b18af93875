import { COLORS, type Color, isColor } from '../record/color.js';
import { isRank, type LogRecord } from '../record/record.js';
import { SEVERITIES, type Severity, severityOf } from '../record/severity.js';
import { consoleText, countingText, countText } from '../views/console-text.js';
import { Paint, wantsColor } from '../views/paint.js';
import { entryOf } from './delivered.js';
import { commonOptions, type Destination, type DestinationOptions, severitiesOf } from './destination.js';
import { Repeats } from './repeats.js';
import { STANDARD_ERROR, STANDARD_OUTPUT } from './standard-stream.js';

export interface ConsoleOptions extends DestinationOptions {
  /** The severities that go to standard output. The others go to standard error. */
  readonly stdout?: readonly Severity[];
  readonly colors?: Readonly<Partial<Record<Severity, Color>>>;
}

/** For each console, whether it held back the last record that it got. */
const consoles = new WeakMap<Destination, boolean>();

export function isConsole(destination: Destination): boolean {
  return consoles.has(destination);
}

export function heldBack(destination: Destination): boolean {
  return consoles.get(destination) === true;
}

/**
 * Shows messages to the program's user. It takes the place of the default `console = E`.
 * Of many warnings or errors of one kind it shows the first few, and then their number.
 * @throws {TypeError} for a bad option.
 */
export function toConsole(options: ConsoleOptions = {}): Destination {
  const common = commonOptions('console', options);
  const toOutput = severitiesOf([options.stdout ?? []].flat(), 'stdout');
  for (const [severity, color] of Object.entries(options.colors ?? {})) {
    if (SEVERITIES.includes(severity as Severity) && isColor(color)) continue;
    const advice = `Give one of ${SEVERITIES.join(', ')} one of ${Object.keys(COLORS).join(', ')}.`;
    throw new TypeError(`A console's colors cannot have "${severity}: ${color}". ${advice}`);
  }
  const show = (record: LogRecord, text: (paint: Paint) => string): void => {
    const stream = toOutput.includes(severityOf(record)) ? STANDARD_OUTPUT : STANDARD_ERROR;
    stream.write(text(new Paint(wantsColor(stream.isTerminal), options.colors)));
  };
  const repeats = new Repeats((last, count) =>
    show(last.record, (paint) => countText(last, count, common.locale, paint)),
  );
  const destination: Destination = {
    ...common,
    write(record) {
      const severity = severityOf(record);
      // The counts come before a fatal error, which is then the last thing on the screen.
      if (record.of === 'run' || severity === 'F') repeats.flush();
      // Findings hold data from other rows than the user's own, and locals whatever the code had at hand.
      if (isRank(record.kind) || record.kind === 'end' || record.kind === 'finding' || record.kind === 'locals') return;
      const entry = entryOf(record);
      const turn = severity === 'E' || severity === 'W' ? repeats.add(entry) : 'shown';
      consoles.set(destination, turn === 'held');
      if (turn !== 'held') show(record, (paint) => consoleText(entry, common.locale, paint));
      if (turn === 'last') show(record, (paint) => countingText(entry, common.locale, paint));
    },
    close: () => repeats.flush(),
  };
  consoles.set(destination, false);
  return destination;
}
