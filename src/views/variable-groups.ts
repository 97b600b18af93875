import { type Fields, getField, type Holder, type LogRecord, setField, type Value } from '../record/record.js';
import { ofOtherRows, type WithFindings } from './other-rows.js';
import type { Shortener } from './shortener.js';

/** Variables that may have nothing to do with the error, under notes that say why. */
export interface Aside {
  readonly title: string;
  readonly notes: readonly string[];
  readonly vars: Fields;
}

/** Parts the variables that are to be shown into the current ones, those of other rows and those set earlier. */
export function variableGroups(
  record: Pick<LogRecord, 'id' | 'vars' | 'earlier'>,
  pairs: readonly (readonly [string, Value])[],
  short: Shortener,
  diagnosed: WithFindings = { record, findings: [] },
): { current: Fields; asides: Aside[] } {
  const { labels } = short;
  const otherRows = ofOtherRows(diagnosed);
  const current: Fields = {};
  const asides = new Map<string, Aside>();
  const asideFor = (title: string, note: string): Fields => {
    const aside = asides.get(note) ?? { title, notes: [note], vars: {} };
    asides.set(note, aside);
    return aside.vars;
  };
  for (const [name, value] of pairs) {
    const [section, blamed] = [getField(record.earlier, name), otherRows.get(name)];
    let group = current;
    if (section !== undefined)
      group = asideFor(labels.earlier, `${section || labels.noSection} · ${labels.earlierNote}`);
    else if (blamed !== undefined) group = asideFor(labels.otherRow, `${labels.otherRowNote} ${blamed}`);
    setField(group, name, short.variable(record, name, value));
  }
  return { current, asides: [...asides.values()] };
}

export function placeName({ task, section }: Pick<LogRecord, 'task' | 'section'>): string {
  return [section, task !== undefined && `#${task}`].filter(Boolean).join(' ');
}

/** Work that has one of a pool's connections. */
export function holderAside({ vars = {}, ended, ...place }: Holder, short: Shortener): Aside {
  const { labels } = short;
  const { current } = variableGroups({ vars }, Object.entries(vars), short);
  const note = [placeName(place) || labels.noSection, ended && labels.holderEnded].filter(Boolean).join(' · ');
  return { title: labels.holder, notes: [note], vars: current };
}

/** The task that made the timer, connection or promise which raised an uncaught error. */
export function endedTask({ task, section, vars = {} }: NonNullable<LogRecord['ended']>, short: Shortener): Aside {
  const { labels } = short;
  const place = placeName({ task, section }) || labels.noSection;
  const { current } = variableGroups({ vars }, Object.entries(vars), short);
  return { title: labels.ended, notes: [`${place} · ${labels.endedNote}`, labels.endedRole], vars: current };
}
