import type { TextSource } from '../catalog/catalog.js';
import { asText, compile, fill, type Placeholder, placeholdersOf, type Template } from '../catalog/template.js';
import { Translator } from '../catalog/translator.js';
import { compileLayout, type Layout } from '../logfile/encoder.js';
import { cutText, REDACTED, UNDEFINED } from '../record/cut.js';
import { LIMITS } from '../record/limits.js';
import { letterOf } from '../record/message-id.js';
import { matchesGlob } from '../record/name-matching.js';
import { type Fields, setField, type TrailLine, type Value } from '../record/record.js';
import type { Letter } from '../record/severity.js';
import { BoundedCache } from '../runtime/bounded-cache.js';
import { coreOf, type HiddenValues, mayHold } from '../secrets/hidden-values.js';
import { Redactor } from '../secrets/redactor.js';
import type { Values } from '../settings/settings.js';
import { Snapshot } from '../values/snapshot.js';
import type { Variables } from './variables.js';

/** A message that is called with more sets of names than this is worked out anew for the others. */
const MOST_SHAPES = 4;

/** `named`: its own name says that it is a secret. `labelled`: the text does, as in `password={{value}}`. */
type Secrecy = 'none' | 'named' | 'labelled';

/** What can be worked out once for a message that is always called with the same names. */
interface Shape {
  readonly names: readonly string[];
  readonly secrecy: readonly Secrecy[];
  /** Absent where the text needs more than its values put in. */
  readonly layout: Layout | undefined;
}

/** What a message comes with. */
export interface Details {
  readonly vars?: unknown;
  /** Boxed, because `undefined` can be thrown too. The logged copy gets the `frames` and the `cause`. */
  readonly thrown?: { readonly error: unknown; readonly frames?: readonly string[]; readonly cause?: unknown };
  readonly sql?: object;
  /** True if only attaching has brought it about. The program's output must not change, so no console shows it by default. */
  readonly isUnasked?: boolean;
}

/** How messages and values are put into words under one set of settings. A change of settings makes a new one. */
export class Wording {
  readonly locale: string;
  readonly redactor: Redactor;
  private readonly messages: BoundedCache<Message>;

  constructor(texts: TextSource, locale: string, { redact, suppress = [] }: Values) {
    this.locale = locale;
    this.redactor = new Redactor(redact);
    const translator = new Translator(texts, locale);
    this.messages = new BoundedCache((text) => new Message(text, translator, this.redactor, suppress));
  }

  message(text: string): Message {
    return this.messages.get(text);
  }

  /** Whatever was passed where a text belongs, as a text. */
  asText(value: unknown): string {
    return typeof value === 'string' ? value : asText(this.snapshot().value(value));
  }

  /** The name of a section or probe. */
  name(value: unknown): string {
    return cutText(this.redactor.scrub(cutText(this.asText(value), LIMITS.text)), LIMITS.name);
  }

  /** The snapshots of one record share `hidden`. */
  snapshot(hidden?: HiddenValues): Snapshot {
    return new Snapshot(this.redactor, LIMITS.record, hidden);
  }
}

/** An id or a free text, prepared for the settings in force. */
export class Message {
  readonly id: string | undefined;
  readonly letter: Letter | undefined;
  readonly placeholders: readonly Placeholder[];
  readonly hasPaths: boolean;
  readonly suppressed: boolean;
  private readonly translator: Translator;
  private readonly redactor: Redactor;
  /** Absent where a count chooses the text. */
  private readonly template: Template | undefined;
  private readonly freeText: string;
  private readonly labelled: readonly string[];
  private readonly shapes: Shape[] = [];
  private repeated = false;
  /** From `makeSafe` to `word`, where the program has written a redacted value into the text itself. */
  private hiddenInText: HiddenValues | undefined = undefined;

  constructor(text: string, translator: Translator, redactor: Redactor, suppress: readonly string[]) {
    this.letter = letterOf(text);
    this.id = this.letter && text;
    this.translator = translator;
    this.redactor = redactor;
    const free = cutText(text, LIMITS.text - 100);
    const scrubbed = this.id ? free : scrubTemplate(free, redactor);
    this.freeText = this.id ? '' : scrubbed;
    this.template = this.id ? translator.plainTemplate(text) : compile(scrubbed);
    this.placeholders = this.id ? translator.placeholders(text) : placeholdersOf(this.template ?? []);
    this.hasPaths = this.placeholders.some(({ fields }) => fields.length > 0);
    const written = this.id ? translator.templates(text) : [scrubbed === free ? (this.template ?? []) : compile(free)];
    this.labelled = written.flatMap((template) => labelledSecrets(template, redactor));
    // An F ends the program, and the log must say why.
    this.suppressed = this.id !== undefined && this.letter !== 'F' && suppress.some((glob) => matchesGlob(glob, text));
  }

  /**
   * Replaces a call's values with those that may be logged. The variables of every record and trail line pass here.
   * Gives the layout in which the encoder can write them as they are, if there is one. Whoever passes a `shared`
   * snapshot takes the copies of its hidden values out of the whole record.
   */
  makeSafe(call: Variables, shared?: Snapshot): Layout | undefined {
    const { values, size } = call;
    let { secrecy, layout } = this.shapeOf(call);
    let snapshot = shared;
    // Measured: a line's one secret is seldom repeated, and a snapshot for it would double the cost of the line.
    let secret: string | undefined;
    for (let index = 0; index < size; index++) {
      const value = values[index];
      if (secrecy[index] !== 'none' && this.isSecret(secrecy[index], value)) {
        if (secret === undefined && typeof value === 'string') secret = value;
        else {
          snapshot ??= new Snapshot(this.redactor);
          snapshot.hide(value);
        }
        values[index] = REDACTED;
      } else if (typeof value === 'string' && value.length <= LIMITS.leftover && value !== UNDEFINED) {
        // Short texts and numbers cannot reach a limit, and so need no snapshot.
        values[index] = this.redactor.scrub(value);
      } else if (typeof value !== 'number' || !Number.isFinite(value) || Object.is(value, -0)) {
        snapshot ??= new Snapshot(this.redactor);
        values[index] = snapshot.value(value);
        // Its placeholder must stay visible.
        if (values[index] === UNDEFINED) layout = undefined;
      }
    }
    if (secret !== undefined && (snapshot || this.mayRepeat(call, coreOf(secret)))) {
      snapshot ??= new Snapshot(this.redactor);
      snapshot.hide(secret);
    }
    return shared || !snapshot?.hidden || this.hideCopies(call, snapshot.hidden) ? layout : undefined;
  }

  /** Adds `id`, `msg` and `vars` to the start of a record or trail line. The call has been made safe. */
  word<T extends object>(start: T, { names, values, size }: Variables): T & Omit<TrailLine, 'time'> {
    const line = start as T & Omit<TrailLine, 'time'>;
    const vars: Fields = {};
    for (let index = 0; index < size; index++)
      setField(vars, cutText(names[index] as string, LIMITS.name), values[index] as Value);
    if (this.id !== undefined) line.id = this.id;
    line.msg = this.hiddenInText ? this.hiddenInText.hideInText(this.text(vars)) : this.text(vars);
    this.hiddenInText = undefined;
    if (size > 0) line.vars = vars;
    return line;
  }

  text(vars: Fields): string {
    if (this.template) return fill(this.template, vars, this.translator.format);
    return this.translator.text(this.id as string, vars) ?? (this.id as string);
  }

  /** For a call that has only texts and numbers. */
  private mayRepeat({ values, size }: Variables, secret: string): boolean {
    for (let index = 0; index < size; index++) {
      const value = values[index];
      if (typeof value === 'string' ? mayHold(value, secret) : secret.charCodeAt(0) <= 57 && `${value}` === secret)
        return true;
    }
    return mayHold(this.freeText, secret);
  }

  /** Takes the hidden values out of the call's others. False if the text has one too. */
  private hideCopies({ values, size }: Variables, hidden: HiddenValues): boolean {
    for (let index = 0; index < size; index++) values[index] = hidden.hideIn(values[index] as Value);
    if (hidden.hideInText(this.freeText) === this.freeText) return true;
    this.hiddenInText = hidden;
    return false;
  }

  private isSecret(secrecy: Secrecy | undefined, value: unknown): boolean {
    return value !== undefined && (secrecy === 'named' || !this.redactor.isCause(value));
  }

  private shapeOf(call: Variables): Shape {
    const shapes = this.shapes;
    for (let index = 0; index < shapes.length; index++) {
      if (hasNames(call, (shapes[index] as Shape).names)) return shapes[index] as Shape;
    }
    return this.newShape(call.names.slice(0, call.size));
  }

  private newShape(names: readonly string[]): Shape {
    // Most texts that a program puts together itself come only once, and are not worth a layout.
    const isKept = this.repeated && this.shapes.length < MOST_SHAPES;
    this.repeated = true;
    const secrecy = names.map((name) =>
      this.redactor.hides(name) ? 'named' : this.labelled.includes(name) ? 'labelled' : 'none',
    );
    const shape: Shape = { names, secrecy, layout: isKept ? this.layoutFor(names) : undefined };
    if (isKept) this.shapes.push(shape);
    return shape;
  }

  private layoutFor(names: readonly string[]): Layout | undefined {
    if (!this.template || this.hasPaths || names.some((name) => name.length > LIMITS.name)) return undefined;
    const text: (string | number)[] = [];
    for (const part of this.template) {
      if (typeof part === 'string') text.push(part);
      else if (part.format !== undefined) return undefined;
      else text.push(names.includes(part.name) ? names.indexOf(part.name) : part.source);
    }
    return compileLayout(this.id, text, names);
  }
}

function hasNames(call: Variables, names: readonly string[]): boolean {
  if (call.size !== names.length) return false;
  for (let index = 0; index < names.length; index++) if (call.names[index] !== names[index]) return false;
  return true;
}

/** The placeholder in `Cannot refresh token: {{reason}}` stays, as only its value can tell a cause from a secret. */
function scrubTemplate(text: string, redactor: Redactor): string {
  const scrubbed = redactor.scrub(text);
  if (scrubbed === text) return text;
  const pieces = text.split(/(?<=: )(\{\{[^{}]+\}\})/);
  const isLabelled = (index: number): boolean => redactor.hidesBetween(pieces[index - 1] as string, '');
  const kept = pieces.map((piece, index) => (index % 2 === 0 ? redactor.scrub(piece) : piece));
  const hidden = kept.map((piece, index) => (index % 2 === 1 && isLabelled(index) ? REDACTED : piece));
  return hidden.join('') === scrubbed ? kept.join('') : scrubbed;
}

function labelledSecrets(template: Template, redactor: Redactor): string[] {
  return template.flatMap((part, index) => {
    const [before, after] = [template[index - 1], template[index + 1]];
    if (typeof part === 'string' || typeof before !== 'string') return [];
    return redactor.hidesBetween(before, typeof after === 'string' ? after : '') ? [part.name, part.root] : [];
  });
}
