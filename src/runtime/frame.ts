/** Stands before the function's name where TraceLog is bundled in, and its frames have the program's file. */
export const OWN_MARK = '[TraceLog]';

/** Node's, a package's, or TraceLog's own where it is bundled in or linked from a clone. */
export const LIBRARY_FRAME =
  /\bnode:|node_modules|wasm:|at \[TraceLog\] |\((?:<anonymous>|native|index \d+)\)$|dist[\\/](?:parts[\\/]\w+|core|sql|otel|http|attach|register)\.cjs:/;

/** Both count from 1. */
export interface Place {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** A line of a stack that names a place. */
export interface Frame extends Place {
  /** What stands before the place: `    at async total (`, or `    at `. */
  readonly before: string;
}

/** Gives nothing for any other line, and for code that was given to `eval`. */
export function parseFrame(text: string): Frame | undefined {
  const [, start, line, column, bracket] = /^(\s+at .+):(\d+):(\d+)(\)?)$/.exec(text) ?? [];
  if (start === undefined || start.includes('(eval at ')) return undefined;
  const before = (bracket ? /^.*? \(/ : /^\s+at (?:async )?/).exec(start)?.[0];
  return before ? { before, file: start.slice(before.length), line: Number(line), column: Number(column) } : undefined;
}

export function frameText({ before, file, line, column }: Frame): string {
  return `${before}${file}:${line}:${column}${before.endsWith('(') ? ')' : ''}`;
}
